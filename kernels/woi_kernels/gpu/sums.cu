// Sums of the Green's function over a cloud of charges; green.py has the formulas.
//
// A block takes THREADS points and one slice of the charges, which it passes through shared memory
// a tile at a time. Each thread adds up a tile in float32, and the tiles in float64. Slices have
// their own results, which `fold` adds in a fixed order, so there are no atomics.
//
// sums.py defines D, COLUMNS (1, or 1 + D with the gradient), ORDER, FLOOR, THREADS, TILE and FOLD.

struct alignas(16) Charge {
    float y[D];
    float q;
};

// r^-2 and r^(2 - D). A pair closer than the floor adds nothing.
struct Powers {
    float inverse, power;

    __device__ explicit Powers(float r2) {
        if (D % 2) {
            power = r2 < FLOOR ? 0.0f : rsqrtf(r2);
            inverse = power * power;
        } else {
            power = 1.0f;
            inverse = r2 < FLOOR ? 0.0f : __fdividef(1.0f, r2);
        }
#pragma unroll
        for (int k = 0; k < D / 2 - 1; ++k) power *= inverse;
    }
};

__device__ inline float green(float r2, Powers p) {
    if (D == 2) return r2 < FLOOR ? 0.0f : -0.5f * __logf(r2);
    return p.power * (1.0f / (D > 2 ? D - 2 : 1));
}

// Sets arm = to - from, and returns its square.
__device__ inline float between(const float* from, const float* to, float* arm) {
    float square = 0.0f;
#pragma unroll
    for (int k = 0; k < D; ++k) {
        arm[k] = to[k] - from[k];
        square += arm[k] * arm[k];
    }
    return square;
}

struct Potential {
    static constexpr int WIDTH = COLUMNS;
    float x[D];

    __device__ void add(const Charge& charge, float* sum) const {
        float arm[D];
        const float r2 = between(x, charge.y, arm);
        const Powers r(r2);
        sum[0] += charge.q * green(r2, r);
#pragma unroll
        for (int k = 0; k < COLUMNS - 1; ++k) sum[1 + k] += charge.q * r.inverse * r.power * arm[k];
    }
};

// The Taylor polynomial about c minus the plain sum, then the polynomial's last term.
struct Correction {
    static constexpr int WIDTH = 2 * COLUMNS;
    float x[D], c[D];

    __device__ void add(const Charge& charge, float* sum) const {
        float a[D], b[D], arm[D], ab = 0.0f;
        const float a2 = between(c, x, a), b2 = between(c, charge.y, b);
        const float r2 = between(x, charge.y, arm);
        const Powers r(r2), far(b2);
#pragma unroll
        for (int k = 0; k < D; ++k) ab += a[k] * b[k];
        const float s = ab * far.inverse, t = a2 * far.inverse;
        // At step n, g and before are G_{n-1} and G_{n-2}, and earlier is G_0 + ... + G_{n-2}.
        float g = D * s, before = 1.0f, term = s, series = s, earlier = 1.0f;
#pragma unroll
        for (int n = 2; n <= ORDER; ++n) {
            const float sg = s * g, tb = t * before;
            term = (sg - tb) * (1.0f / n);
            series += term;
            if (n < ORDER) {
                earlier += g;
                before = g;
                g = (2.0f * n + D - 2) / n * sg - (1.0f * n + D - 2) / n * tb;
            }
        }
        sum[0] += charge.q * (green(b2, far) - green(r2, r) + far.power * series);
        sum[COLUMNS] += charge.q * far.power * term;
        const float weight = charge.q * far.power * far.inverse;
        const float plain = charge.q * r.inverse * r.power;
#pragma unroll
        for (int k = 0; k < COLUMNS - 1; ++k) {
            sum[1 + k] += weight * ((earlier + g) * b[k] - earlier * a[k]) - plain * arm[k];
            sum[COLUMNS + 1 + k] += weight * (g * b[k] - before * a[k]);
        }
    }
};

// Sums this block's slice of the charges from `lo` up to `hi`. A thread that has no point still
// helps to load the tiles, and its `out` is null.
template <class Pair>
__device__ inline void sum_slice(
    const Pair& pair, const float* position, const float* charge, long long lo, long long hi,
    double* out
) {
    __shared__ Charge tile[TILE];
    double total[Pair::WIDTH] = {};
    for (lo += (long long)blockIdx.y * TILE; lo < hi; lo += (long long)gridDim.y * TILE) {
        const int count = hi - lo < TILE ? (int)(hi - lo) : TILE;
        for (int j = threadIdx.x; j < count; j += THREADS) {
#pragma unroll
            for (int k = 0; k < D; ++k) tile[j].y[k] = position[(lo + j) * D + k];
            tile[j].q = charge[lo + j];
        }
        __syncthreads();
        if (out) {
            float sum[Pair::WIDTH] = {};
#pragma unroll 4
            for (int j = 0; j < count; ++j) pair.add(tile[j], sum);
#pragma unroll
            for (int k = 0; k < Pair::WIDTH; ++k) total[k] += sum[k];
        }
        __syncthreads();
    }
    if (!out) return;
#pragma unroll
    for (int k = 0; k < Pair::WIDTH; ++k) out[k] = total[k];
}

__device__ inline void load(const float* rows, long long i, float* x) {
#pragma unroll
    for (int k = 0; k < D; ++k) x[k] = rows[i * D + k];
}

// `out` is (slices, m, COLUMNS).
extern "C" __global__ void __launch_bounds__(THREADS) potential(
    const float* points, long long m, const float* position, const float* charge, long long n,
    double* out
) {
    const long long i = (long long)blockIdx.x * THREADS + threadIdx.x;
    Potential pair;
    load(points, i < m ? i : 0, pair.x);
    sum_slice(pair, position, charge, 0, n, i < m ? out + (blockIdx.y * m + i) * COLUMNS : nullptr);
}

// Row b of `tasks` has the ranges of block b's points and of its charges. The launch covers the m
// points from `first` on, and `out` is (slices, m, 2, COLUMNS).
extern "C" __global__ void __launch_bounds__(THREADS) correction(
    const float* points, const float* centers, long long first, long long m,
    const long long* tasks, const float* position, const float* charge, double* out
) {
    const long long* task = tasks + 4LL * blockIdx.x;
    const long long i = task[0] + threadIdx.x;
    const bool busy = i < task[1];
    Correction pair;
    load(points, busy ? i : task[0], pair.x);
    load(centers, busy ? i : task[0], pair.c);
    double* row = busy ? out + (blockIdx.y * m + i - first) * 2 * COLUMNS : nullptr;
    sum_slice(pair, position, charge, task[2], task[3], row);
}

// Adds each FOLD rows of `parts`, which is (slices, size), into one row of `out`.
extern "C" __global__ void __launch_bounds__(THREADS) fold(
    const double* parts, long long slices, long long size, double* out
) {
    const long long i = (long long)blockIdx.x * THREADS + threadIdx.x;
    if (i >= size) return;
    double total = 0.0;
    for (long long s = blockIdx.y * FOLD; s < slices && s < (blockIdx.y + 1) * FOLD; ++s) {
        total += parts[s * size + i];
    }
    out[blockIdx.y * size + i] = total;
}
