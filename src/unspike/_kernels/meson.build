# Cython takes six times as long to start as to translate a kernel, so it takes a group at once.
groups = [
  ['base', 'median', 'biweight', 'spectrum', 'sweep', 'kriging', 'cleaner', 'dead', 'screen', 'start',
   'local_ar', 'judge', 'repair', 'chunks', 'periods', 'season', 'live_samples'],
  ['beat_features', 'beat_network', 'beats', 'live_beats', 'bridge', 'fluctuation', 'matches', 'moments', 'gridding',
   'delimited', 'numerals', 'fit', 'sequential', 'minimax', 'kalman', 'windows'],
  ['waves', 'wave_peaks', 'wave_shapes', 'detector'],
]
declarations = []

cython = [meson.get_compiler('cython').cmd_array(), '-3']
checked = get_option('boundscheck') ? 'True' : 'False'
directives = ['-Xboundscheck=' + checked, '-Xinitializedcheck=' + checked, '-Xwraparound=False',
              '-Xcdivision=True', '-Xauto_pickle=False', '-Xbinding=False']
# These only convert arguments and call other kernels. Optimising them fully would buy nothing.
levels = {'base': '1', 'live_beats': '1', 'live_samples': '1'}
# Most of Cython's output is set-up and argument parsing, on which these passes are slow.
quicker = []
if cc.get_id() == 'gcc' and get_option('optimization') == '3'
  quicker = cc.get_supported_arguments('-fno-inline-functions', '-fno-ipa-cp-clone', '-fno-gcse',
                                       '-fno-gcse-after-reload', '-fno-schedule-insns2', '-fno-thread-jumps',
                                       '-Wno-stringop-overflow')  # false, without that last pass
  quicker += '-DCYTHON_SMALL_CODE=__attribute__((cold, optimize(0)))'
endif
libm = cc.find_library('m', required: false)

# One copy of Cython's code for memoryviews, and not one in every kernel, halves the build.
shared = custom_target(output: '_cython.c', command: [cython, '--generate-shared=@OUTPUT@'])
py.extension_module('_cython', shared, subdir: 'unspike/_kernels', install: true,
                    c_args: quicker, override_options: ['optimization=1'])

foreach group : groups
  foreach name : group
    if import('fs').exists(name + '.pxd')
      declarations += files(name + '.pxd')
    endif
  endforeach
endforeach

foreach group : groups
  sources = []
  outputs = []
  foreach name : group
    sources += name + '.pyx'
    outputs += name + '.c'
  endforeach
  translated = custom_target(
    input: sources, output: outputs, depend_files: declarations,
    command: [cython, directives, '--shared=unspike._kernels._cython',
              '-I', meson.project_source_root() / 'src', '@INPUT@', '-o', '@OUTDIR@'])
  foreach at : range(group.length())
    level = levels.get(group[at], get_option('optimization'))
    py.extension_module(group[at], translated[at], subdir: 'unspike/_kernels', install: true,
                        include_directories: csrc_include, dependencies: libm, c_args: quicker,
                        override_options: ['optimization=' + level],
                        link_with: group[at] == 'base' ? primitives : [])
  endforeach
endforeach

py.install_sources('__init__.py', subdir: 'unspike/_kernels')
