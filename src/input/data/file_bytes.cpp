#include "input/data/file_bytes.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>

#include "input/expression/refuse.hpp"

namespace rachford::input {
namespace {

class Descriptor {
 public:
  // Without O_NONBLOCK, opening a pipe waits for a writer.
  explicit Descriptor(const std::string& path)
      : number_(open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY)) {}
  ~Descriptor() {
    if (number_ >= 0) close(number_);
  }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  [[nodiscard]] int number() const { return number_; }

 private:
  int number_;
};

[[noreturn]] void refuse_unreadable() {
  refuse("can't be read ({}); check its name and permissions", std::strerror(errno));
}

}  // namespace

std::string read_file_bytes(const std::string& path, std::size_t limit) {
  const Descriptor file(path);
  struct stat status {};
  if (file.number() < 0 || fstat(file.number(), &status) != 0) refuse_unreadable();
  if (S_ISDIR(status.st_mode)) refuse("is a folder; name a file in it");
  if (!S_ISREG(status.st_mode)) refuse("is a pipe or a device; save its content to a file");
  const auto require_small = [&](std::size_t size) {
    if (size <= limit) return;
    refuse("is over the limit of {} MiB; check its name, or keep large matrices in .npy files",
           limit >> 20);
  };
  require_small(status.st_size);
  std::string bytes;
  bytes.reserve(status.st_size);
  std::array<char, 16384> buffer{};
  while (const ssize_t count = read(file.number(), buffer.data(), buffer.size())) {
    if (count < 0 && errno != EINTR) refuse_unreadable();
    if (count > 0) bytes.append(buffer.data(), count);
    require_small(bytes.size());
  }
  return bytes;
}

}  // namespace rachford::input
