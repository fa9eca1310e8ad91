# The steps of `make test`, and what each must wait for. Most keep only one CPU busy, so they run two at a time.
# The Native AOT builds have a folder of IL to themselves, and so can run beside the other .NET steps.

.PHONY: all wheel lint pack test-dotnet test-python

all: test-python test-dotnet

pack: lint
test-dotnet: pack
test-python: wheel pack

wheel lint pack test-dotnet test-python:
	$(MAKE) --no-print-directory $@
