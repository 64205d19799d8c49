// Steady random churn: each step frees a random live block and allocates another, of a size that
// is log-uniform from 16 bytes to MAX_SIZE.
// Usage: churn-workload [STEPS [LIVE [MAX_SIZE [THREADS]]]]
#include <array>
#include <cmath>
#include <cstdlib>
#include <random>
#include <thread>
#include <vector>

namespace {

void churn(unsigned long steps, unsigned long live, unsigned long max_size, unsigned long seed) {
  std::mt19937_64 random(seed);
  // Drawn beforehand, so that the loop does next to nothing but malloc and free.
  std::array<std::size_t, 4096> sizes{};
  for (std::size_t& size : sizes) {
    const double fraction = static_cast<double>(random() >> 11) * 0x1p-53;
    size = static_cast<std::size_t>(16 * std::pow(static_cast<double>(max_size) / 16, fraction));
  }
  std::vector<void*> blocks(live);
  for (unsigned long step = 0; step < steps; ++step) {
    const std::uint64_t bits = random();
    void*& block = blocks[(bits >> 32) * live >> 32];
    std::free(block);
    block = std::malloc(sizes[bits % sizes.size()]);
  }
  for (void* block : blocks) std::free(block);
}

}  // namespace

int main(int argc, char** argv) {
  const auto argument = [&](int index, unsigned long fallback) {
    return argc > index ? std::max(std::strtoul(argv[index], nullptr, 10), 1UL) : fallback;
  };
  const unsigned long steps = argument(1, 200'000);
  const unsigned long live = argument(2, 2'000);
  const unsigned long max_size = argument(3, 16'384);
  std::vector<std::thread> others;
  for (unsigned long seed = 1; seed < argument(4, 1); ++seed) {
    others.emplace_back(churn, steps, live, max_size, seed);
  }
  churn(steps, live, max_size, 0);
  for (std::thread& thread : others) thread.join();
}
