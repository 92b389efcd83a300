kernels = ['base', 'median', 'biweight', 'spectrum', 'sweep', 'kriging', 'cleaner', 'start',
           'local_ar', 'judge', 'chunks', 'beats', 'sequential', 'minimax', 'bridge',
           'fluctuation', 'matches', 'delimited', 'numerals', 'fit', 'moments', 'gridding',
           'periods', 'season', 'screen', 'repair', 'dead', 'live_beats', 'live_samples', 'kalman',
           'windows']

# One copy of Cython's code for memoryviews, and not one in every kernel, halves the build.
shared = custom_target(output: '_cython.c',
                       command: [meson.get_compiler('cython').cmd_array(), '-3',
                                 '--generate-shared=@OUTPUT@'])
py.extension_module('_cython', shared, subdir: 'unspike/_kernels', install: true)

foreach name : kernels
  py.extension_module(name, name + '.pyx', subdir: 'unspike/_kernels', install: true,
                      include_directories: csrc_include,
                      link_with: name == 'base' ? primitives : [],
                      dependencies: cc.find_library('m', required: false),
                      cython_args: ['-I', meson.project_source_root() / 'src',
                                    '--shared=unspike._kernels._cython'])
endforeach

py.install_sources('__init__.py', subdir: 'unspike/_kernels')
