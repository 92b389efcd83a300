from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace
from unspike._kernels.series.local_ar cimport ORDER, LocalModel

# Sizes and errors are in the model's unit, which is the series' typical step.

cdef enum:
    STATE = 7             # the last true samples, newest first, and then a burst's offset
    BEAM_WIDTH = 10       # paths
    MOST_EXTENSIONS = 70  # of all the paths, at one sample


cdef struct Rates:  # a stream's pickle has these names
    double tail     # the chance that a calm innovation is from the heavy tail
    double event    # that an event begins at a sample
    double outlier  # that a sample is an outlier
    double burst    # that a burst begins at a sample
    double size     # an outlier's scale


cdef struct Path:  # one explanation of the samples so far, with its Kalman filter
    double mean[STATE]
    double covariance[STATE][STATE]
    double weight     # its probability, over the best path's
    double shift      # the sum of the steps in the level
    double activity   # the variance that a lively series has beyond the noise
    int mode
    int burst_age     # samples
    int outlier_run   # outliers in a row, up to this sample
    int seen_run      # true samples in a row, up to ORDER; at that, the state is known exactly
    int recent_flags  # a bit for each of the last four samples, if it is faulty


cdef struct Extension:  # of a path, by one sample
    double weight
    double error       # the sample's, from the path's forecast
    double noise       # the variance of the innovation
    double tail_share  # the heavy tail's share of that error's density
    int parent         # the path
    int move
    int key            # the recent flags and the mode; of extensions with one key, one is kept
    bint is_lively


cdef struct Backpointer:  # what is kept of each path at each sample
    float inflation       # the innovation's variance, over the model's
    float tail_share
    float offset          # of the burst
    uint8_t parent, move


cdef class Judge(Workspace):
    cdef LocalModel model
    cdef Rates rates
    cdef int longest  # samples in a burst
    cdef Path *paths  # the heaviest first
    cdef Path *next_paths
    cdef int path_count
    cdef Extension extensions[MOST_EXTENSIONS]
    cdef int extension_count
    cdef double heaviest    # weight among the extensions
    cdef double tail_share  # of the last calm density
    cdef Backpointer *backpointers  # BEAM_WIDTH a sample
    cdef double *evidence     # each sample's density
    cdef double *sizes        # of the outliers: first those that were screened, then those found
    cdef Py_ssize_t screened  # how many the first are
    cdef Py_ssize_t screened_bursts  # and how many of those are bursts with one offset
    cdef Py_ssize_t added, readmitted  # samples that the last pass has flagged, and unflagged

    cdef void settle(self, bint is_quiet) noexcept nogil
    cdef bint accepts_all(self, const double* last_noise) noexcept nogil
    cdef void first_rates(self) noexcept nogil
    cdef double typical_size(self, Py_ssize_t count) noexcept nogil
    cdef void search(self) noexcept nogil
    cdef double ordinary_limit(self, Py_ssize_t t, double outlier) noexcept nogil
    cdef Py_ssize_t skip_ordinary(self, Py_ssize_t t) noexcept nogil
    cdef void extend(self, int parent, Py_ssize_t t) noexcept nogil
    cdef double calm_density(self, double error, double noise, double doubt) noexcept nogil
    cdef void propose(self, int parent, int move, bint is_lively, double density, double error,
                      double noise) noexcept nogil
    cdef void prune(self, Py_ssize_t t) noexcept nogil
    cdef void filter_step(self, Path* path, const Extension* extension, Py_ssize_t t,
                          Backpointer* back) noexcept nogil
    cdef void adopt(self) noexcept nogil
