// Fills a LevelDB database in order and at random, then reads it at random and in order.
// Usage: leveldb-workload [KEYS]
#include <leveldb/db.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <memory>
#include <random>
#include <string>

namespace {

constexpr std::size_t kValueBytes = 100;

void require(const leveldb::Status& status) {
  if (status.ok() || status.IsNotFound()) return;
  std::fprintf(stderr, "leveldb-workload: %s\n", status.ToString().c_str());
  std::exit(1);
}

class Workload {
 public:
  Workload(std::string folder, unsigned long keys) : folder_(std::move(folder)), keys_(keys) {
    // Each piece appears twice, so values compress to about half.
    while (values_.size() < 1 << 20) {
      std::string piece(kValueBytes / 2, ' ');
      for (char& c : piece) c = static_cast<char>(' ' + random_() % 95);
      values_ += piece + piece;
    }
  }

  void fill(bool in_order) {
    destroy();
    leveldb::Options options;
    options.create_if_missing = true;
    leveldb::DB* opened = nullptr;
    require(leveldb::DB::Open(options, folder_, &opened));
    database_.reset(opened);
    for (unsigned long index = 0; index < keys_; ++index) {
      const std::size_t start = index * kValueBytes % (values_.size() - kValueBytes);
      require(database_->Put({}, key(in_order ? index : random_() % keys_),
                             {values_.data() + start, kValueBytes}));
    }
  }

  unsigned long read_at_random() {
    unsigned long found = 0;
    std::string value;
    for (unsigned long index = 0; index < keys_; ++index) {
      const leveldb::Status status = database_->Get({}, key(random_() % keys_), &value);
      require(status);
      found += status.ok() ? 1 : 0;
    }
    return found;
  }

  unsigned long read_in_order() {
    unsigned long found = 0;
    const std::unique_ptr<leveldb::Iterator> entry(database_->NewIterator({}));
    for (entry->SeekToFirst(); entry->Valid(); entry->Next()) ++found;
    return found;
  }

  void destroy() {
    database_.reset();
    require(leveldb::DestroyDB(folder_, {}));
  }

 private:
  leveldb::Slice key(unsigned long number) {
    std::snprintf(key_.data(), key_.size(), "%016lu", number);
    return key_.data();
  }

  std::string folder_;
  unsigned long keys_;
  std::mt19937_64 random_;
  std::string values_;
  std::array<char, 24> key_{};
  std::unique_ptr<leveldb::DB> database_;
};

}  // namespace

int main(int argc, char** argv) {
  const unsigned long keys = argc > 1 ? std::strtoul(argv[1], nullptr, 10) : 100'000;
  if (keys == 0) {
    std::fputs("usage: leveldb-workload [KEYS]\n", stderr);
    return 2;
  }
  Workload workload(
      std::filesystem::temp_directory_path() / ("leveldb-workload-" + std::to_string(getpid())),
      keys);
  workload.fill(true);
  workload.fill(false);
  const unsigned long hits = workload.read_at_random();
  std::printf("LevelDB: %lu keys written twice, %lu random reads hit, %lu keys scanned\n", keys,
              hits, workload.read_in_order());
  workload.destroy();
}
