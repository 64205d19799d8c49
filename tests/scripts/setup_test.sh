#!/usr/bin/env bash
# Usage: setup_test.sh SOURCE_FOLDER
# Runs scripts/setup against stand-ins for the package tools.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/scripts" "$scratch/bin"
cp "$1/scripts/setup" "$scratch/scripts"
cd "$scratch"
for tool in apt-get dpkg-deb; do printf '#!/bin/sh\necho %s "$@" >>"%s/calls"\n' "$tool" "$scratch" >"bin/$tool"; done
printf '#!/bin/sh\nexec "$@"\n' >bin/sudo
cat >bin/dpkg-query <<'END'
#!/bin/sh
case "$3" in
  *Provides*) echo "ii  libunwind-dev, libunwind-x.y-dev" && echo "ii  libclang-rt-dev (= 14)" ;;
  *) echo "ii  libunwind-14-dev" && echo "ii  cmake" && echo "rc  zstd" ;;
esac
END
chmod +x bin/*

calls_on() {
  echo "ID=$1" >release
  rm -f calls
  OS_RELEASE=release PATH=$scratch/bin:$PATH scripts/setup build test 2>/dev/null
  tr '\n' ' ' <calls
}

debian=$(calls_on debian)
installed=${debian%apt-get download*}
for package in libunwind8 zstd chromium; do [[ $installed == *" $package "* ]]; done
for package in libunwind-dev libclang-rt-dev cmake; do [[ $installed != *" $package "* ]]; done
[[ $debian == *"download -qq libunwind-dev dpkg-deb --extract"* ]]
[[ $(calls_on ubuntu) != *chromium* ]]
