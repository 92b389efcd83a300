#!/usr/bin/env bash
# Uses the built wheel, and the sdist of the last commit, outside the checkout.
# Usage: check_package.sh PYTHON [wheel] [tutorials] [manylinux] [sdist] [git] [oldest] [free-threaded]
set -euo pipefail
python=$1
shift
checkout=$PWD
record=demo/day.txt
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
wheel=$(ls "$checkout"/build/wheel/*.whl)
PATH="$(dirname "$python"):$PATH" "$python" -m build --sdist --no-isolation --skip-dependency-check \
    --outdir "$scratch/dist" . >"$scratch/log" 2>&1 || { cat "$scratch/log"; exit 1; }
cd "$scratch"
# An sdist with every source file builds as the checkout did, so only the sdist check compiles it.
lacking=$(comm -23 <(git -C "$checkout" ls-tree -r --name-only HEAD src csrc meson.build meson.options | sort) \
    <(tar -tf dist/*.tar.gz | cut -d/ -f2- | sort))
[ -z "$lacking" ] || { echo "not in the sdist: $lacking" && exit 1; }

install() {
    "$python" -m venv --clear --without-pip env
    "$python" -m pip --python env/bin/python install --quiet --disable-pip-version-check "$@"
}

report() {
    env/bin/unspike demo
    env/bin/unspike hrv "$record" -o out
    test -s out/day_report.html
    rm -r out
}

[ $# -gt 0 ] || set -- wheel tutorials
for check in "$@"; do
    echo "== $check"
    case $check in
    wheel)
        install "$wheel"
        env/bin/python -c 'import unspike; assert unspike.clean([1, 2] * 20 + [99]).changed[-1]'
        report
        if env/bin/unspike clean "$record" --plot out.png 2>error; then exit 1; fi
        grep "'plot' extra" error
        env/bin/python -c 'import unspike; assert len(unspike.hrv.detect(([0] * 99 + [1]) * 30, 125).times)'
        ;;
    tutorials)
        install "${wheel}[cli]"
        MPLBACKEND=Agg env/bin/python "$checkout/tools/pages.py" "$checkout"/docs/tutorials/*.md
        ;;
    manylinux) # from make wheel; with no PATH there is no compiler
        PATH= install --only-binary :all: "$(ls -t "$checkout"/dist/*manylinux*.whl | head -1)"
        PATH= env/bin/unspike demo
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
        install "${wheel}[cli,denoise]" numpy==1.24.0 scipy==1.10.0 fitdecode hypothesis pandas \
            pytest pytest-timeout pytest-xdist
        report
        # The tests that are left out need NumPy 2: its types, its pickles, or libraries built on it.
        (cd "$checkout" && "$scratch/env/bin/python" -m pytest -q -n auto --ignore tests/released \
            --ignore tests/package/test_types.py --ignore tests/test_ecosystem.py \
            --ignore tests/test_display.py)
        ;;
    free-threaded) # FREE_THREADED names such an interpreter, for example python3.14t
        python=${FREE_THREADED:-python3.14t} install dist/*.tar.gz hypothesis pytest pytest-timeout
        (cd "$checkout" && "$scratch/env/bin/python" -m pytest -q tests/test_concurrency.py)
        ;;
    *) echo "unknown check: $check" >&2 && exit 2 ;;
    esac
done
