variants = {'portable': []}
dispatch_args = []
if host_machine.cpu_family() == 'x86_64' and get_option('x86_vectors')
  msvc = cc.get_argument_syntax() == 'msvc'
  variants += {
    'avx2': ['-DUNSPIKE_AVX2'] + (msvc ? ['/arch:AVX2'] : ['-mavx2', '-mpopcnt']),
    'avx512': ['-DUNSPIKE_AVX512'] + (msvc ? ['/arch:AVX512'] : ['-mavx512f', '-mavx512dq', '-mavx512bw', '-mpopcnt']),
  }
  dispatch_args += '-DUNSPIKE_X86'
elif host_machine.cpu_family() == 'aarch64'
  variants += {'neon': ['-DUNSPIKE_NEON']}
  dispatch_args += '-DUNSPIKE_ARM'
endif

libraries = []
foreach name, flags : variants
  libraries += static_library(name, 'primitives.c', c_args: flags, pic: true,
                              gnu_symbol_visibility: 'hidden')
endforeach

primitives = static_library('primitives', 'dispatch.c', c_args: dispatch_args, pic: true,
                            link_with: libraries, gnu_symbol_visibility: 'hidden')
csrc_include = include_directories('.')
