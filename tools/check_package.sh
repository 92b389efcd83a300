#!/usr/bin/env bash
# Builds the sdist from the last commit and a wheel from the sdist, and uses them outside the checkout.
# Usage: check_package.sh PYTHON [wheel] [sdist] [git] [oldest]
set -euo pipefail
python=$1
shift
checkout=$PWD
record=$(realpath "${UNSPIKE_DATA:-../shared/data}")/holter/nsr001.ecg
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# This checks what is packed, not its speed, so it takes the quicker compile.
"$python" -m build -Csetup-args=-Doptimization=1 --outdir "$scratch/dist" . >"$scratch/log" 2>&1 || { cat "$scratch/log"; exit 1; }
cd "$scratch"
wheel=$(ls "$scratch"/dist/*.whl)

install() {
    "$python" -m venv --clear env
    env/bin/pip install --quiet --disable-pip-version-check "$@"
}

report() {
    env/bin/unspike hrv "$record" -o out
    test -s out/nsr001_report.html
    rm -r out
}

for check in "${@:-wheel}"; do
    echo "== $check"
    case $check in
    wheel)
        install "$wheel"
        env/bin/python -c 'import unspike; assert unspike.clean([1, 2] * 20 + [99]).changed[-1]'
        if env/bin/unspike clean "$record" --plot out.png 2>error; then exit 1; fi
        grep "'plot' extra" error
        report
        ;;
    sdist)
        install "$(ls "$scratch"/dist/*.tar.gz)[cli]"
        report
        ;;
    git)
        install "git+file://$checkout"
        report
        ;;
    oldest) # needs Python 3.10 or 3.11
        install "${wheel}[cli,denoise]" numpy==1.24.0 scipy==1.10.0 fitdecode hypothesis pandas pytest pytest-xdist
        report
        (cd "$checkout" && "$scratch/env/bin/python" -m pytest -q -n auto)
        ;;
    *) echo "unknown check: $check" >&2 && exit 2 ;;
    esac
done
