// Uninitialised scratch memory, aligned to a cache line, that frees itself.
#pragma once
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>

namespace pf {

class Buffer {
 public:
  Buffer() = default;
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { std::free(block_); }

  // Whatever the buffer held before is freed.
  void* allocate(std::size_t bytes) {
    std::free(block_);
    block_ = std::malloc(bytes + 64);
    if (!block_) throw std::bad_alloc();
    return reinterpret_cast<void*>((reinterpret_cast<std::uintptr_t>(block_) + 63) / 64 * 64);
  }

 private:
  void* block_ = nullptr;
};

}  // namespace pf
