#pragma once

#include <cstddef>
#include <string>
#include <string_view>

// What libmatio needs done before it can be trusted with a file.

namespace rachford::input {

inline constexpr std::size_t matlab_header_bytes = 128;

/// For versions 5 to 7: whether every variable is there in full, and passes its checksum if it has
/// one. libmatio looks at neither, and returns zeros or noise.
bool is_whole_matlab_file(std::string_view bytes);

/// A temporary file, since libmatio reads only from a path, and the bytes may come from a run file
/// or from another rank.
class MatlabCopy {
 public:
  explicit MatlabCopy(std::string_view bytes);
  ~MatlabCopy();
  MatlabCopy(const MatlabCopy&) = delete;
  MatlabCopy& operator=(const MatlabCopy&) = delete;

  [[nodiscard]] const char* path() const { return path_.c_str(); }
  /// False for a file of version 7.3 whose headers contradict themselves.
  [[nodiscard]] bool is_sound() const { return is_sound_; }

 private:
  std::string path_;
  bool is_sound_ = true;
};

}  // namespace rachford::input
