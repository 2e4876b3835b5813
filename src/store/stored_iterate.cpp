#include "store/stored_iterate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <optional>

#include "runtime/collective.hpp"
#include "store/checksum.hpp"
#include "store/descriptor.hpp"
#include "store/stored_file.hpp"

namespace rachford {
namespace {

using hdf5::check;
using hdf5::Group;
using hdf5::Handle;

constexpr const char* dataset_name = "/checkpoint/iterate";
/// 1 GiB: MPI-IO counts bytes in an int.
constexpr std::int64_t values_per_call = std::int64_t{1} << 27;
constexpr std::int64_t values_per_check = std::int64_t{1} << 17;

class IterateDataset {
 public:
  explicit IterateDataset(const Group& root)
      : dataset_(H5Dopen2(root.id(), dataset_name, H5P_DEFAULT), dataset_name),
        shape_(hdf5::shape_of(dataset_, 2, dataset_name)) {}

  [[nodiscard]] std::int64_t controls() const { return static_cast<std::int64_t>(shape_[0]); }
  [[nodiscard]] std::int64_t nodes() const { return static_cast<std::int64_t>(shape_[1]); }
  [[nodiscard]] bool is_stored() const { return H5Dget_storage_size(dataset_.get()) > 0; }

  /// `move` is H5Dread or H5Dwrite. The transfer is independent, so a rank that fails, or has no
  /// nodes, holds up no other.
  template <typename Move>
  void transfer(Move move, hsize_t control, hsize_t first, std::span<double> values) const {
    const hsize_t start[2] = {control, first};
    const hsize_t count[2] = {1, values.size()};
    const Handle memory(H5Screate_simple(2, count, nullptr), dataset_name);
    const Handle file(H5Dget_space(dataset_.get()), dataset_name);
    check(H5Sselect_hyperslab(file.get(), H5S_SELECT_SET, start, nullptr, count, nullptr),
          dataset_name);
    check(move(dataset_.get(), H5T_NATIVE_DOUBLE, memory.get(), file.get(), H5P_DEFAULT,
               values.data()),
          dataset_name);
  }

  template <typename Move>
  void transfer(Move move, const IterateSlice& slice) const {
    for (std::int64_t control = 0; control < controls(); ++control) {
      for (std::int64_t done = 0; done < slice.count; done += values_per_call) {
        const std::int64_t count = std::min(values_per_call, slice.count - done);
        transfer(move, control, slice.first + done,
                 slice.values.subspan(control * slice.count + done, count));
      }
    }
  }

  void close() { dataset_.close(dataset_name); }

 private:
  Handle dataset_;
  std::vector<hsize_t> shape_;
};

/// MPI-IO overruns a buffer on long paths and takes "name:" for a file system, so it is given a
/// short name from inside the folder.
class InsideFolder {
 public:
  explicit InsideFolder(const std::string& folder) : earlier_(".", O_PATH | O_DIRECTORY) {
    check_system(chdir(folder.c_str()) == 0, "entering its folder, which all ranks must share");
  }
  ~InsideFolder() { [[maybe_unused]] const int failed = fchdir(earlier_.get()); }
  InsideFolder(const InsideFolder&) = delete;
  InsideFolder& operator=(const InsideFolder&) = delete;

 private:
  Descriptor earlier_;
};

std::string hexadecimal(std::uint64_t sum) { return fmt::format("{:016x}", sum); }

void compare_checksums(MPI_Comm comm, const std::string& path, const std::string& stored,
                       std::uint64_t found) {
  together(comm, [&] {
    if (stored == hexadecimal(found)) return;
    throw InputError(fmt::format("{}: is corrupted ({} fails its checksum)", path, dataset_name));
  });
}

std::uint64_t stream_checksum(MPI_Comm comm, const IterateDataset& dataset) {
  if (!dataset.is_stored()) throw hdf5::Error(std::string(dataset_name) + " has no values");
  const std::int64_t stride = values_per_check * size_of(comm);
  std::vector<double> buffer(std::min(values_per_check, dataset.nodes()));
  std::uint64_t share = 0;
  for (std::int64_t control = 0; control < dataset.controls(); ++control) {
    for (auto first = values_per_check * rank_of(comm); first < dataset.nodes(); first += stride) {
      const auto part =
          std::span(buffer).first(std::min(values_per_check, dataset.nodes() - first));
      dataset.transfer(H5Dread, control, first, part);
      share += checksum(part, control * dataset.nodes() + first);
    }
  }
  return share;
}

}  // namespace

std::uint64_t checksum(MPI_Comm comm, const Iterate& iterate) {
  const IterateSlice& slice = iterate.slice;
  std::uint64_t share = 0;
  for (std::int64_t control = 0; control < iterate.controls; ++control) {
    share += checksum(slice.values.subspan(control * slice.count, slice.count),
                      control * iterate.nodes + slice.first);
  }
  return sum_over_ranks(comm, share);
}

std::uint64_t allocate_iterate(const Group& root, const Iterate& iterate, std::uint64_t sum) {
  root.create("checkpoint").set("checksum", hexadecimal(sum));
  const hsize_t shape[2] = {static_cast<hsize_t>(iterate.controls),
                            static_cast<hsize_t>(iterate.nodes)};
  const Handle space(H5Screate_simple(2, shape, nullptr), dataset_name);
  const Handle layout(H5Pcreate(H5P_DATASET_CREATE), dataset_name);
  check(H5Pset_alloc_time(layout.get(), H5D_ALLOC_TIME_EARLY), dataset_name);
  check(H5Pset_fill_time(layout.get(), H5D_FILL_TIME_NEVER), dataset_name);
  const Handle dataset(H5Dcreate2(root.id(), dataset_name, H5T_NATIVE_DOUBLE, space.get(),
                                  H5P_DEFAULT, layout.get(), H5P_DEFAULT),
                       dataset_name);
  return H5Dget_offset(dataset.get());
}

void write_iterate(MPI_Comm comm, const std::string& path, const Iterate& iterate) {
  const std::string name = std::filesystem::path(path).filename();
  std::optional<InsideFolder> inside;
  std::optional<Descriptor> own_view;
  // A rank that can't open the file must say so before the others wait for it in MPI-IO.
  together(comm, [&] {
    inside.emplace(std::filesystem::path(path).parent_path());
    own_view.emplace(name, O_RDWR);
  });
  // Opening and closing are collective, and every rank reaches both whatever its writes do.
  together(comm, [&] {
    Group root = Group::update_file(comm, name);
    IterateDataset dataset(root);
    dataset.transfer(H5Dwrite, iterate.slice);
    dataset.close();
    root.close();
    // Rank 0 syncs when it renames the file, but that doesn't reach other nodes' caches.
    if (own_view && rank_of(comm) != 0) check_system(fsync(own_view->get()) == 0, "syncing");
  });
}

void read_iterate(MPI_Comm comm, const std::string& path, const Iterate& iterate) {
  std::string stored;
  together(comm, [&] {
    read_stored_file(path, "run", [&](const Group& root) {
      stored = root.open("checkpoint").text("checksum");
      const IterateDataset dataset(root);
      if (dataset.controls() != iterate.controls || dataset.nodes() != iterate.nodes) {
        throw hdf5::Error(fmt::format("{} is {} × {} instead of {} × {}", dataset_name,
                                      dataset.controls(), dataset.nodes(), iterate.controls,
                                      iterate.nodes));
      }
      dataset.transfer(H5Dread, iterate.slice);
    });
  });
  compare_checksums(comm, path, stored, checksum(comm, iterate));
}

void check_iterate(MPI_Comm comm, const std::string& path) {
  std::string stored = hexadecimal(0);
  std::uint64_t share = 0;
  together(comm, [&] {
    read_stored_file(path, "run", [&](const Group& root) {
      if (!root.has("checkpoint")) return;
      stored = root.open("checkpoint").text("checksum");
      share = stream_checksum(comm, IterateDataset(root));
    });
  });
  compare_checksums(comm, path, stored, sum_over_ranks(comm, share));
}

}  // namespace rachford
