caches = ['__pycache__']
foreach package : ['_clean', '_compat', '_core', '_forecast', 'cli', 'denoise', 'detrend', 'fill',
                   'fourier', 'hrv', 'hrv/_cohort', 'hrv/_correction', 'hrv/_detection',
                   'hrv/_metrics', 'hrv/_output', 'hrv/_readers', 'hrv/_readers/devices',
                   'hrv/_readers/tables', 'io', 'predict', 'reference', 'reference/beats',
                   'reference/metrics', 'reference/fourier', 'reference/series',
                   'reference/signals', 'reference/text', 'reference/toolbox', 'study']
  caches += package + '/__pycache__'
endforeach

install_subdir('.', install_dir: py.get_install_dir() / 'unspike', strip_directory: true,
               install_tag: 'python-runtime', exclude_files: ['meson.build'],
               exclude_directories: ['_kernels'] + caches)
subdir('_kernels')
