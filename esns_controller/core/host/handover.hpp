// Hand-overs between one ordinary thread and the real-time one. Neither side ever waits.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>

namespace esns {

// In order. The loop uses an item where it lies, and the writer frees it later.
template <class Item, std::size_t Size>
class Queue {
 public:
  // ---- The writer's side ----
  std::size_t room() {
    for (const std::size_t read = read_.load(std::memory_order_acquire); freed_ < read; ++freed_)
      items_[freed_ % Size] = {};
    return Size - (written_.load(std::memory_order_relaxed) - freed_);
  }
  // There must be room.
  void push(Item item) {
    const std::size_t written = written_.load(std::memory_order_relaxed);
    items_[written % Size] = std::move(item);
    written_.store(written + 1, std::memory_order_release);
  }

  // ---- The loop's side ----
  Item* front() {
    const std::size_t read = read_.load(std::memory_order_relaxed);
    return read == written_.load(std::memory_order_acquire) ? nullptr : &items_[read % Size];
  }
  void pop() { read_.fetch_add(1, std::memory_order_release); }

 private:
  std::array<Item, Size> items_;
  std::atomic<std::size_t> written_{0}, read_{0};
  std::size_t freed_ = 0;
};

// Only the newest counts. Of three copies, each side owns one and they swap the third.
template <class Item>
class Latest {
 public:
  void put(const Item& item) {
    items_[writing_] = item;
    writing_ = spare_.exchange(writing_ | kFresh, std::memory_order_acq_rel) & ~kFresh;
  }

  // Null if nothing has come since the last call.
  const Item* take() {
    if (!(spare_.load(std::memory_order_relaxed) & kFresh)) return nullptr;
    reading_ = spare_.exchange(reading_, std::memory_order_acq_rel) & ~kFresh;
    return &items_[reading_];
  }

 private:
  static constexpr int kFresh = 4;

  std::array<Item, 3> items_{};
  int writing_ = 0, reading_ = 1;
  std::atomic<int> spare_{2};
};

}  // namespace esns
