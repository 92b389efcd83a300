install_subdir('.', install_dir: py.get_install_dir() / 'unspike', strip_directory: true,
               install_tag: 'python-runtime', exclude_files: ['meson.build'],
               exclude_directories: ['_kernels', '__pycache__', 'cli/__pycache__', 'fourier/__pycache__',
                                     'denoise/__pycache__', 'predict/__pycache__',
                                     'hrv/__pycache__', 'io/__pycache__', 'reference/__pycache__',
                                     'study/__pycache__'])
subdir('_kernels')
