// Takes a LevelDB database through the phases that db_bench runs by default. With a million keys,
// the run is as long as that one.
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

constexpr unsigned long kDefaultKeys = 50'000;
constexpr std::size_t kValueBytes = 100;
// The slow kinds of write are this much rarer, and the large values this much larger.
constexpr unsigned long kThousandfold = 1000;

void require(const leveldb::Status& status) {
  if (status.ok() || status.IsNotFound()) return;
  std::fprintf(stderr, "leveldb-workload: %s\n", status.ToString().c_str());
  std::exit(1);
}

struct Writes {
  unsigned long count;
  bool in_order = false;
  bool synced = false;
  std::size_t value_bytes = kValueBytes;
};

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

  void fill_afresh(const Writes& writes) {
    destroy();
    leveldb::Options options;
    options.create_if_missing = true;
    leveldb::DB* opened = nullptr;
    require(leveldb::DB::Open(options, folder_, &opened));
    database_.reset(opened);
    write(writes);
  }

  void write(const Writes& writes) {
    leveldb::WriteOptions options;
    options.sync = writes.synced;
    for (unsigned long index = 0; index < writes.count; ++index) {
      const std::size_t start = index * writes.value_bytes % (values_.size() - writes.value_bytes);
      require(database_->Put(options, key(writes.in_order ? index : random_() % keys_),
                             {values_.data() + start, writes.value_bytes}));
    }
    written_ += writes.count;
  }

  void read_at_random() {
    std::string value;
    for (unsigned long index = 0; index < keys_; ++index) {
      const leveldb::Status status = database_->Get({}, key(random_() % keys_), &value);
      require(status);
      hits_ += status.ok() ? 1 : 0;
    }
  }

  void scan_both_ways() {
    std::unique_ptr<leveldb::Iterator> entry(database_->NewIterator({}));
    for (entry->SeekToFirst(); entry->Valid(); entry->Next()) ++scanned_;
    entry.reset(database_->NewIterator({}));
    for (entry->SeekToLast(); entry->Valid(); entry->Prev()) ++scanned_;
  }

  void compact() { database_->CompactRange(nullptr, nullptr); }

  void destroy() {
    database_.reset();
    require(leveldb::DestroyDB(folder_, {}));
  }

  void print_counts() const {
    std::printf("LevelDB: %lu values written, %lu random reads hit, %lu keys scanned\n", written_,
                hits_, scanned_);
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
  unsigned long written_ = 0;
  unsigned long hits_ = 0;
  unsigned long scanned_ = 0;
};

}  // namespace

int main(int argc, char** argv) {
  const unsigned long keys = argc > 1 ? std::strtoul(argv[1], nullptr, 10) : kDefaultKeys;
  if (keys == 0) {
    std::fputs("usage: leveldb-workload [KEYS]\n", stderr);
    return 2;
  }
  Workload workload(
      std::filesystem::temp_directory_path() / ("leveldb-workload-" + std::to_string(getpid())),
      keys);
  workload.fill_afresh({.count = keys, .in_order = true});
  workload.fill_afresh({.count = keys / kThousandfold, .synced = true});
  workload.fill_afresh({.count = keys});
  workload.write({.count = keys});
  workload.read_at_random();
  workload.read_at_random();
  workload.scan_both_ways();
  workload.compact();
  workload.read_at_random();
  workload.scan_both_ways();
  workload.fill_afresh({.count = keys / kThousandfold, .value_bytes = kThousandfold * kValueBytes});
  workload.destroy();
  workload.print_counts();
}
