groups = {
  'base': ['workspace', 'kriging'],
  'fourier': ['median', 'biweight', 'spectrum', 'sweep', 'cleaner'],
  'series': ['dead', 'screen', 'start', 'local_ar', 'judge', 'chunks', 'cuts', 'periods', 'season',
             'description', 'guarantees', 'repair', 'live_samples', 'sequential', 'minimax', 'kalman',
             'windows', 'ragged'],
  'toolbox': ['interpolation', 'filters', 'regression', 'slopes', 'trajectory', 'random_walk',
              'forecasting'],
  'beats': ['features', 'network', 'search', 'live_beats', 'bridge', 'repairs', 'jitter'],
  'signals': ['waves', 'peaks', 'shapes', 'detector', 'resampling'],
  'metrics': ['imputation', 'family', 'measurer', 'recordings', 'time_domain', 'fluctuation',
              'turbulence', 'gridding', 'spectral', 'autoregressive', 'entropy'],
  'text': ['dates', 'delimited', 'numerals', 'fit'],
}
# Cython takes six times as long to start as to translate a kernel, so it takes many at once. Their
# names must differ, even between groups.
batches = [['base', 'fourier', 'series'], ['beats', 'signals', 'metrics'], ['toolbox', 'text']]

cython = [meson.get_compiler('cython').cmd_array(), '-3']
checked = get_option('boundscheck') ? 'True' : 'False'
directives = ['-Xboundscheck=' + checked, '-Xinitializedcheck=' + checked, '-Xwraparound=False',
              '-Xcdivision=True', '-Xauto_pickle=False', '-Xbinding=False',
              '-Xfreethreading_compatible=True']  # tests/test_concurrency.py checks that
# These only convert arguments and call other kernels. Optimising them fully would buy nothing.
levels = {'workspace': '1', 'live_beats': '1', 'live_samples': '1'}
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
shared = custom_target(output: '_cython.c',
                       command: [cython, '-Xfreethreading_compatible=True', '--generate-shared=@OUTPUT@'])
py.extension_module('_cython', shared, subdir: 'unspike/_kernels', install: true,
                    c_args: quicker, override_options: ['optimization=1'])

declarations = files('base/elementary.pxd')
foreach group, names : groups
  py.install_sources(group / '__init__.py', subdir: 'unspike/_kernels' / group)
  foreach name : names
    if import('fs').exists(group / name + '.pxd')
      declarations += files(group / name + '.pxd')
    endif
  endforeach
endforeach

foreach batch : batches
  sources = []
  outputs = []
  foreach group : batch
    foreach name : groups[group]
      sources += group / name + '.pyx'
      outputs += name + '.c'
    endforeach
  endforeach
  translated = custom_target(
    input: sources, output: outputs, depend_files: declarations,
    command: [cython, directives, '--shared=unspike._kernels._cython',
              '-I', meson.project_source_root() / 'src', '@INPUT@', '-o', '@OUTDIR@'])
  at = 0
  foreach group : batch
    foreach name : groups[group]
      py.extension_module(name, translated[at], subdir: 'unspike/_kernels' / group, install: true,
                          include_directories: csrc_include, dependencies: libm, c_args: quicker,
                          override_options: ['optimization=' + levels.get(name, get_option('optimization'))],
                          link_with: name == 'workspace' ? primitives : [])
      at += 1
    endforeach
  endforeach
endforeach

py.install_sources('__init__.py', subdir: 'unspike/_kernels')
