"""Apart from the search, because Cython's code for this is too long to be worth optimising."""


cdef int read_parameters(Parameters* parameters, object by_name) except -1:
    parameters[0] = by_name
    return 0
