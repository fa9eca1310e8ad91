# The steps of `make test` and `make test-release`, and what each must wait for. Most keep only one CPU busy, so they
# run two at a time. The Native AOT builds have a folder of IL to themselves, and so can run beside the other .NET steps.

STEPS := standard lint-dotnet lint-python test-dotnet test-python
STEPS += wheel pack portable arm-tests test-release-dotnet test-release-python
.PHONY: test test-release $(STEPS)

test: test-python test-dotnet lint-python
test-python: standard
test-dotnet: lint-dotnet

test-release: test-release-python test-release-dotnet
test-release-python: portable arm-tests pack
portable: wheel
test-release-dotnet: pack

$(STEPS):
	$(MAKE) --no-print-directory $@
