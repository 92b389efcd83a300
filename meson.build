project('unspike', 'c', 'cython', version: '0.4.0', license: 'BSD-3-Clause',
        meson_version: '>=1.2', default_options: ['buildtype=release', 'c_std=c11'])

cc = meson.get_compiler('c')
py = import('python').find_installation(pure: false)

# Fused multiply-adds would round differently on different instruction sets.
add_project_arguments(cc.get_supported_arguments('-ffp-contract=off', '-fno-math-errno', '/fp:precise'),
                      language: 'c')

subdir('csrc')
subdir('src/unspike')
