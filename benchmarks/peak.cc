// Prints the single-precision flops a second of one core that does nothing but multiply and add.
#include <chrono>
#include <cstdio>

typedef float Floats __attribute__((vector_size(__BIGGEST_ALIGNMENT__)));

int main(int count, char**) {
    constexpr int chains = 12, rounds = 20000000;
    const Floats factor = 0.5f * count + Floats{};
    Floats sums[chains];
    for (int i = 0; i < chains; ++i) sums[i] = factor + float(i);
    double best = 0;
    for (int trial = 0; trial < 7; ++trial) {
        const auto start = std::chrono::steady_clock::now();
        for (int round = 0; round < rounds; ++round)
#pragma GCC unroll 12
            for (Floats& sum : sums) sum = sum * factor + factor;
        const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
        const double rate = 2.0 * sizeof(Floats) / 4 * chains * rounds / time.count();
        best = rate > best ? rate : best;
    }
    std::printf("%g\n", best);
    Floats total{};
    for (const Floats& sum : sums) total += sum;
    return total[0] < 0; // so that the loop is not optimised away
}
