# Set-up that the other scripts share. Each step does nothing if what it installs is there.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
root=$PWD
target=${CARGO_TARGET_DIR:-$root/target}
venv=${CHRONODEC_VENV:-$root/.venv}

apt_install() {
    if ! command -v apt-get >/dev/null; then
        echo "Please install the equivalent of these Debian packages: $*" >&2
        return 1
    fi
    local sudo=
    [ "$(id -u)" = 0 ] || sudo=sudo
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

# Lavapipe runs Vulkan on the CPU, so the shaders are tested on machines without a GPU.
need_gpu_adapter() {
    [ "$(uname)" = Linux ] && [ "${CHRONODEC_SKIP_GPU:-}" != 1 ] || return 0
    compgen -G '/usr/share/vulkan/icd.d/lvp_icd*' >/dev/null || apt_install mesa-vulkan-drivers libvulkan1
}

need_python() {
    if [ ! -x "$venv/bin/pip" ]; then
        python3 -m venv "$venv" || { apt_install python3-venv && python3 -m venv --clear "$venv"; }
    fi
    if ! cmp -s requirements-dev.txt "$venv/installed.txt"; then
        "$venv/bin/pip" install --quiet -r requirements-dev.txt
        cp requirements-dev.txt "$venv/installed.txt"
    fi
    export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
}
