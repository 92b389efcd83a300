from unspike._kernels.beat_model cimport Parameters


cdef int read_parameters(Parameters* parameters, object by_name) except -1
