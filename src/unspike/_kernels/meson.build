kernels = ['base', 'median', 'biweight', 'spectrum', 'sweep', 'kriging', 'cleaner', 'start',
           'local_ar', 'judge', 'chunks', 'beats', 'sequential', 'minimax', 'bridge',
           'fluctuation', 'matches', 'delimited', 'numerals', 'fit', 'moments', 'gridding']

foreach name : kernels
  py.extension_module(name, name + '.pyx', subdir: 'unspike/_kernels', install: true,
                      include_directories: csrc_include,
                      link_with: name == 'base' ? primitives : [],
                      dependencies: cc.find_library('m', required: false),
                      cython_args: ['-I', meson.project_source_root() / 'src'])
endforeach

py.install_sources('__init__.py', subdir: 'unspike/_kernels')
