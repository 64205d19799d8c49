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
  *Provides*) echo "ii  libunwind-dev, libunwind-x.y-dev" && echo "ii  parallel (= 1)" ;;
  *) echo "ii  libunwind-14-dev" && echo "ii  cmake" && echo "rc  zstd" ;;
esac
END
chmod +x bin/*

calls_on() {
  printf 'ID=%s\nVERSION_ID="%s"\n' "$1" "$2" >release
  rm -f calls
  OS_RELEASE=release PATH=$scratch/bin:$PATH scripts/setup build test 2>/dev/null
  tr '\n' ' ' <calls
}

debian=$(calls_on debian 12)
installed=${debian%apt-get download*}
for package in libunwind8 zstd chromium libclang-rt-dev; do [[ $installed == *" $package "* ]]; done
for package in libunwind-dev parallel cmake; do [[ $installed != *" $package "* ]]; done
[[ $debian == *"download -qq libunwind-dev dpkg-deb --extract"* ]]
[[ $(calls_on ubuntu 24.04) != *chromium* ]]
[[ $(calls_on ubuntu 22.04) != *libclang-rt-dev* ]]
