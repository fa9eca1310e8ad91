#!/usr/bin/env bash
# stubs.sh FOLDER: writes libraries to link against, so that the binaries also run on glibc 2.27 (Ubuntu 18.04).
#
# A linker binds each function to its newest version in the build machine's glibc, and an older glibc then refuses the
# binary. The .NET runtime needs nothing that new, but glibc gave new versions to exp, log and pow in 2.29, and to the
# thread and loader functions when it moved them into libc in 2.32 and 2.34. These stubs hold empty functions with the
# earlier versions, under the names of the libraries that had them. They are only linked against, and never shipped.
set -euo pipefail

floor_minor=28
folder=$1
cc=${CC:-cc}
mkdir -p "$folder"

# Prints "name version" for each function of a library, with its newest version that is not above the floor.
# With a second argument, only the functions that match it and that also have a version above the floor.
old_versions() {
    readelf --wide --dyn-syms "$("$cc" -print-file-name="$1")" | awk -v floor="$floor_minor" -v moved="${2:-}" '
        $4 ~ /FUNC/ && $7 != "UND" && split($8, symbol, /@+/) == 2 && split(symbol[2], number, ".") >= 2 {
            name = symbol[1]
            rank = 100 * number[2] + number[3]
            if (number[2] + 0 > floor) {
                has_newer[name] = 1
            } else if (rank >= best[name]) {
                best[name] = rank
                version[name] = symbol[2]
            }
        }
        END {
            for (name in version)
                if (moved == "" || (name ~ moved && name in has_newer))
                    print name, version[name]
        }' | sort
}

# Builds the library of this name from the functions on standard input.
stub() {
    local stem=$folder/${1%%.*}
    cat > "$stem.txt"
    awk '{ print "void " $1 "(void) {}" }' "$stem.txt" > "$stem.c"
    awk '{ names[$2] = names[$2] " " $1 ";" } END { for (v in names) print v " {" names[v] " };" }' "$stem.txt" \
        > "$stem.map"
    "$cc" -shared -fPIC -nostdlib -fno-builtin -w "$stem.c" -Wl,--version-script="$stem.map",-soname,"$1" \
        -o "$folder/$1"
}

old_versions libm.so.6 | stub libm.so.6
old_versions libc.so.6 '^(pthread|sem)_' | stub libpthread.so.0
old_versions libc.so.6 '^dl' | stub libdl.so.2
