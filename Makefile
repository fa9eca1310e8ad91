# make demo         build the program and run it on simulated data
# make dist         the program, the shared object and the header, in artifacts/dist
#                   With RID=linux-arm64 it cross-compiles them, into artifacts/linux-arm64/dist
# make install      copy those to PREFIX
# make portable     archives for Windows, macOS and Arm64 Linux that need no .NET, in artifacts/portable
# make wheel        the Python package, in artifacts/wheel
# make pack         the NuGet packages, in artifacts/nuget
# make test         install what the tests need, lint, type-check, and test the standard build
# make test-release the other tests: of the other builds, the packages and the old releases, and the long studies
# make accuracy     the measurements behind docs/validation.md
# make bench        the benchmarks behind docs/performance.md
# make keywords     write the Python package's keywords again, after a change of the settings

PREFIX ?= /usr/local
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
CFLAGS ?= -O2

VERSION := $(shell sed -n 's|.*<Version>\(.*\)</Version>.*|\1|p' Directory.Build.props)
SYSTEM := $(shell uname -s)
MACHINE := $(shell uname -m)
WORK := artifacts
RUNTIME := --use-current-runtime

ifeq ($(RID),linux-arm64)
MACHINE := aarch64
WORK := artifacts/$(RID)
CC := aarch64-linux-gnu-gcc
RUNTIME := -r $(RID) -p:CppCompilerAndLinker=$(CC) -p:ObjCopyName=aarch64-linux-gnu-objcopy
endif

DIST := $(WORK)/dist
ARCHIVE := artifacts/portable/cvmp-$(VERSION)
SOURCES := $(shell find src native/CvMpFast.Native \( -name bin -o -name obj \) -prune -o -type f -print) $(wildcard *.props) native/Aot.props

export MSBUILDDISABLENODEREUSE := 1
export PYTHONDONTWRITEBYTECODE := 1
export PYTHON

ISA_standard := $(if $(filter x86_64,$(MACHINE)),x86-64-v3,baseline)
ISA_512 := x86-64-v4
ISA_128 := x86-64-v2

# On Linux the standard build has a launcher, which hands over to the others where they suit the CPU better.
ifeq ($(SYSTEM),Darwin)
SHARED := dylib
SONAME := libcvmp.1.dylib
SYMBOLS := dSYM
else
SHARED := so
SONAME := libcvmp.so.1
SYMBOLS := dbg
LAUNCHER := $(WORK)/launch/program.o
WIDTHS := $(if $(filter x86_64,$(MACHINE)),512 128)
endif

OTHER_BUILDS := $(WIDTHS:%=$(DIST)/lib/cvmp/cvmp-%) $(WIDTHS:%=$(DIST)/lib/cvmp/libcvmp-%.so)
METADATA := $(DIST)/include/cvmp.h $(DIST)/lib/pkgconfig/cvmp.pc $(DIST)/lib/cmake/cvmp/cvmpConfig.cmake $(DIST)/lib/cmake/cvmp/cvmpConfigVersion.cmake

# On glibc 2.34 and later, linking against these stubs keeps the binaries running on 2.27. native/glibc says how.
GLIBC_MINOR := $(shell getconf GNU_LIBC_VERSION 2>/dev/null | cut -d . -f 2)
ifeq ($(shell test "0$(GLIBC_MINOR)" -ge 34 && echo new),new)
SOURCES += $(WORK)/glibc/start.o
OLD_GLIBC := -p:GlibcStubs="$(CURDIR)/$(WORK)/glibc"
endif

# publish(project, its output, build, more properties). One CPU's builds share a folder of IL, so they take turns.
define publish
	@rm -rf $(WORK)/aot/obj/*/*/native $(WORK)/aot/bin/*/*/native $(WORK)/aot/out $(WORK)/symbols/$(3)/$(2).$(SYMBOLS)
	dotnet publish $(1) -v quiet -c Release $(RUNTIME) --artifacts-path $(WORK)/aot -o $(WORK)/aot/out \
		-p:RunAnalyzers=false -p:Isa=$(ISA_$(3)) $(OLD_GLIBC) $(4)
	@mkdir -p $(@D) $(WORK)/symbols/$(3)
	@install $(WORK)/aot/out/$(2) $@
	@mv $(WORK)/aot/out/$(2).$(SYMBOLS) $(WORK)/symbols/$(3)
endef

define fill
	@mkdir -p $(@D)
	sed 's/@VERSION@/$(VERSION)/; s/@SONAME@/$(SONAME)/' $< > $@
endef

# The tests' build is a debug one, which asserts the bounds of lane buffers. It leaves out the analyzer of trimming,
# which is slower than all the others together: the Native AOT compiler fails on the same warnings, and so does `pack`.
DEBUG := -c Debug -p:EnableTrimAnalyzer=false -p:EnableAotAnalyzer=false -p:EnableSingleFileAnalyzer=false
XUNIT := dotnet test tests/CvMpFast.Tests $(DEBUG) -p:RunAnalyzers=false
# Each worker has one CPU, on which more threads of NumPy would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 $(PYTHON) -m pytest -rs -p no:cacheprovider --numprocesses=2 --dist=loadfile
TWO_AT_A_TIME := --no-print-directory --file=tests/all.mk --jobs=2 --output-sync=recurse

.PHONY: standard dist demo install portable wheel pack dependencies lint lint-dotnet lint-python test test-dotnet
.PHONY: test-python test-release test-release-dotnet test-release-python arm-tests accuracy bench keywords clean
.NOTPARALLEL:
.DELETE_ON_ERROR:

dist: standard $(OTHER_BUILDS)

standard: $(DIST)/bin/cvmp $(DIST)/lib/libcvmp.$(SHARED) $(METADATA)

demo: $(DIST)/bin/cvmp
	$< demo --output artifacts/demo --overwrite

# The old files are removed first, so that a running program keeps its own.
install: dist
	mkdir -p "$(DESTDIR)$(PREFIX)"
	(cd $(DIST) && find . ! -type d) | while read -r file; do rm -f "$(DESTDIR)$(PREFIX)/$$file"; done
	cp -RP $(DIST)/bin $(DIST)/lib $(DIST)/include "$(DESTDIR)$(PREFIX)"

portable: $(ARCHIVE)-win-x64.zip $(ARCHIVE)-osx-arm64.tar.gz
	$(MAKE) --no-print-directory RID=linux-arm64 $(ARCHIVE)-linux-arm64.tar.gz

wheel: dist
	rm -rf artifacts/wheel native/python/build
	$(PYTHON) -m build --wheel --no-isolation --outdir artifacts/wheel native/python

pack:
	rm -rf artifacts/nuget
	dotnet pack CvMpFast.sln -v quiet -c Release -o artifacts/nuget

dependencies:
	tests/install-dependencies.sh

lint: lint-dotnet lint-python

# The build runs the analyzers and the rules of style. That leaves whitespace and the order of using directives.
lint-dotnet:
	dotnet build CvMpFast.sln -v quiet $(DEBUG)
	dotnet format whitespace --folder --verify-no-changes --exclude artifacts
	dotnet format style CvMpFast.sln --no-restore --verify-no-changes --diagnostics IMPORTS

lint-python:
	$(PYTHON) -m flake8 native tests bench
	$(PYTHON) -m mypy --config-file native/python/pyproject.toml --cache-dir artifacts/mypy native/python/src native/python/setup.py native/examples bench

test: dependencies
	$(MAKE) $(TWO_AT_A_TIME) $@

test-dotnet:
	$(XUNIT) --filter 'Category!=Release'

test-python:
	$(PYTEST) -m 'not release'

test-release:
	tests/install-dependencies.sh --release
	$(MAKE) $(TWO_AT_A_TIME) $@

test-release-dotnet:
	$(XUNIT) --filter 'Category=Release' -- RunConfiguration.TreatNoTestsAsError=true

test-release-python:
	$(PYTEST) -m release

# The xunit tests as a program, which needs no .NET for Arm64 beside it.
arm-tests:
	dotnet publish tests/CvMpFast.Tests -v quiet $(DEBUG) -p:RunAnalyzers=false -r linux-arm64 --self-contained \
		--artifacts-path artifacts/linux-arm64/work -o artifacts/linux-arm64/tests

keywords:
	CVMP_WRITE_KEYWORDS=1 $(XUNIT) --filter PythonKeywordTests

accuracy: dist
	$(PYTHON) bench/accuracy.py
	$(PYTHON) bench/error_rates.py
	$(PYTHON) bench/spatial.py
	$(PYTHON) bench/raw_runs.py
	$(PYTHON) bench/groups.py
	$(PYTHON) bench/veins.py
	$(PYTHON) bench/group_errors.py

bench: dist
	dotnet run --project bench/CvMpFast.Bench -c Release -- --filter '*' --artifacts artifacts/bench
	$(PYTHON) bench/compare.py
	$(PYTHON) bench/scaling.py
	$(PYTHON) bench/group_speed.py
	$(PYTHON) bench/trials.py

clean:
	rm -rf artifacts native/python/build native/python/src/*.egg-info
	find src native tests bench \( -name bin -o -name obj \) -prune -exec rm -rf {} +

$(ARCHIVE)-win-x64 $(ARCHIVE)-osx-arm64: $(ARCHIVE)-%: $(SOURCES)
	rm -rf $@
	dotnet publish src/CvMpFast.Cli -v quiet -c Release -r $* --artifacts-path artifacts/portable/work -o $@ \
		-p:RunAnalyzers=false -p:Portable=true
	rm -f $@/*.pdb $@/*.xml
	cp LICENSE $@

$(ARCHIVE)-linux-arm64: $(DIST)/bin/cvmp $(DIST)/lib/libcvmp.so $(METADATA)
	rm -rf $@
	cp -RP $(DIST) $@
	cp LICENSE $@

%.zip: %
	cd $(@D) && $(PYTHON) -m zipfile --create $(@F) $(<F)

%.tar.gz: %
	tar -czf $@ -C $(@D) $(<F)

$(WORK)/glibc/start.o: native/glibc/start.c native/glibc/stubs.sh
	CC="$(CC)" native/glibc/stubs.sh $(@D)
	$(CC) $(CFLAGS) -fPIC -Wall -Wextra -Werror -c $< -o $@

$(WORK)/launch/%.o: native/launch/%.c $(wildcard native/launch/*.h) native/include/cvmp.h
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -fPIC -Wall -Wextra -Werror -I native/include -c $< -o $@

# A new standard build removes the others, or it would hand over to older code.
$(DIST)/bin/cvmp: $(SOURCES) $(LAUNCHER)
	@rm -f $(DIST)/lib/cvmp/cvmp-*
	$(call publish,src/CvMpFast.Cli,cvmp,standard,$(if $(LAUNCHER),-p:FrontObject="$(CURDIR)/$(LAUNCHER)"))

$(DIST)/lib/cvmp/cvmp-%: $(DIST)/bin/cvmp
	$(call publish,src/CvMpFast.Cli,cvmp,$*)

$(DIST)/lib/$(SONAME): $(SOURCES) $(WORK)/launch/library.o $(wildcard native/launch/exports*)
	@rm -f $(DIST)/lib/cvmp/libcvmp-*
	$(call publish,native/CvMpFast.Native,CvMpFast.Native.$(SHARED),standard,-p:SoName=$(SONAME) -p:FrontObject="$(CURDIR)/$(WORK)/launch/library.o")

$(DIST)/lib/cvmp/libcvmp-%.so: $(DIST)/lib/$(SONAME)
	$(call publish,native/CvMpFast.Native,CvMpFast.Native.so,$*)

$(DIST)/lib/libcvmp.$(SHARED): $(DIST)/lib/$(SONAME)
	ln -sf $(SONAME) $@

$(DIST)/include/%: native/include/%
	@mkdir -p $(@D)
	install -m 644 $< $@

$(DIST)/lib/pkgconfig/%: native/packaging/%.in Directory.Build.props
	$(fill)

$(DIST)/lib/cmake/cvmp/%: native/packaging/%.in Directory.Build.props
	$(fill)
