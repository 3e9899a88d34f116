// Runs CUDA C on a CPU. Each thread of a block is a fiber that runs alone up to its next barrier,
// which is the schedule least forgiving of a missing one.
#include <math.h>
#include <ucontext.h>

#include <cstring>
#include <utility>

#define __global__
#define __device__
#define __shared__ static
#define __launch_bounds__(threads)
#define __logf logf
inline float rsqrtf(float x) { return 1.0f / sqrtf(x); }
inline float __fdividef(float a, float b) { return a / b; }

static struct { unsigned x, y; } threadIdx, blockIdx, blockDim, gridDim;

namespace fibers {
static ucontext_t scheduler, threads[1024];
static char stacks[1024][1 << 14];
static void (*body)(void**);
static void** arguments;
static unsigned finished;

static void start() {
    body(arguments);
    ++finished;
}

// False if some threads wait at a barrier that others never reach.
static bool run_block() {
    for (unsigned t = 0; t < blockDim.x; ++t) {
        getcontext(&threads[t]);
        threads[t].uc_stack = {stacks[t], 0, sizeof stacks[t]};
        threads[t].uc_link = &scheduler;
        makecontext(&threads[t], start, 0);
    }
    for (finished = 0; !finished;)
        for (threadIdx.x = 0; threadIdx.x < blockDim.x; ++threadIdx.x)
            swapcontext(&scheduler, &threads[threadIdx.x]);
    return finished == blockDim.x;
}

template <class... T, size_t... I>
void unpack(void (*kernel)(T...), void** values, std::index_sequence<I...>) {
    kernel(*static_cast<T*>(values[I])...);
}

template <class T> struct Code;
template <class T> struct Code<const T*> : Code<T*> {};
template <> struct Code<float*> { static constexpr char value = 'f'; };
template <> struct Code<double*> { static constexpr char value = 'd'; };
template <> struct Code<long long*> { static constexpr char value = 'q'; };
template <> struct Code<long long> { static constexpr char value = 'Q'; };

// 0, or 1 if the arguments' types are not the kernel's, or 2 after a divergent barrier.
template <auto kernel, class... T>
int launch(void (*)(T...), const unsigned* shape, const char* types, void** values) {
    const char expected[] = {Code<T>::value..., 0};
    if (std::strcmp(types, expected)) return 1;
    body = [](void** given) { unpack(kernel, given, std::index_sequence_for<T...>()); };
    arguments = values, gridDim = {shape[0], shape[1]}, blockDim = {shape[2], 1};
    for (blockIdx.y = 0; blockIdx.y < gridDim.y; ++blockIdx.y)
        for (blockIdx.x = 0; blockIdx.x < gridDim.x; ++blockIdx.x)
            if (!run_block()) return 2;
    return 0;
}
}  // namespace fibers

inline void __syncthreads() { swapcontext(&fibers::threads[threadIdx.x], &fibers::scheduler); }

#define EXPORT(kernel)                                                                      \
    extern "C" int launch_##kernel(const unsigned* shape, const char* types, void** values) { \
        return fibers::launch<kernel>(kernel, shape, types, values);                        \
    }
