#pragma once

#include "fmala/core/pack_math.hpp"
#include "fmala/linalg/factor/chunk_engine.hpp"
#include "fmala/linalg/factor/chunk_tile.hpp"
#include "fmala/linalg/factor/ldlt_banded.hpp"

namespace fmala::detail {

/// The work of a ChunkedLdlt, with a chunk in each lane of this file's registers.
template <int B>
class [[FMALA_WIDTH_TAG]] ChunkLanes final : public ChunkEngine<B> {
  using Base = ChunkEngine<B>;
  using Base::deliver, Base::fetch, Base::inverse_pivots_, Base::is_whole, Base::lead,
      Base::log_determinant_, Base::origin, Base::rows_, Base::size_, Base::tiles_;
  using typename Base::Buffer;
  using typename Base::Buffers;
  using Pack = simd::Pack;
  using Tile = ChunkTile<B>;
  using Joints = Banded<2 * B - 1>;
  static constexpr int lanes = simd::lanes;
  static constexpr Index joints_in_tile = Index{lanes} * B;

 public:
  explicit ChunkLanes(Index size)
      : Base(size, lanes),
        multipliers_(tiles_ * Tile::packs(rows_)),
        joints_(tiles_ * joints_in_tile),
        joint_errors_(joints_.values()),
        joint_factor_(joints_),
        joint_pivots_(joints_.dimension()) {}

  void copy_to(std::unique_ptr<Base>& other) const override {
    if (other && other->chunks_in_tile() == lanes) {
      static_cast<ChunkLanes&>(*other) = *this;
    } else {
      other = std::make_unique<ChunkLanes>(*this);
    }
  }

  [[gnu::noinline]] bool compute(const Sum<Banded<B>>& m) override {
    for (const bool precise : {false, true}) {
      log_determinant_ = eliminate_chunks(m, precise);
      if (std::isnan(log_determinant_)) break;
      log_determinant_ += eliminate_joints(precise);
      if (!std::isnan(log_determinant_) && !joints_cancel(m)) break;
    }
    return !std::isnan(log_determinant_);
  }

  [[gnu::noinline]] void selected_inverse(Banded<B>& out) const override {
    Joints joints(joints_.dimension());
    joint_factor_.selected_inverse(joint_pivots_, joints);
    std::vector<Pack> storage(Tile::packs(rows_));
    Buffers buffers;
    for (Index t = 0; t < tiles_; ++t) {
      fetch(t, simd::read(inverse_pivots_), is_whole(t) ? buffers.rows : buffers.natural);
      if (!is_whole(t)) tile(t).to_rows(packs(buffers.natural), packs(buffers.rows));
      typename Tile::Entries inverse{rows_, packs(buffers.rows), storage.data()};
      for_joints(t, inverse,
                 [&](Pack& entry, int lane, Index at) { entry[lane] = joints.values()[at]; });
      tile(t).invert(inverse);
      inverse.restore_band();
      for (int k = 0; k <= B; ++k) {
        inverse.get_band(k, packs(buffers.natural));
        double* const band = out.values().data() + k * size_;
        deliver(t, buffers.natural, [band](auto at, Pack value) { at.put(band, value); });
      }
    }
  }

 private:
  static Pack* packs(Buffer& buffer) { return reinterpret_cast<Pack*>(buffer.data()); }

  Tile tile(Index t) const { return {rows_, multipliers_.data() + t * Tile::packs(rows_)}; }
  /// Calls visit(entry, lane, index in Joints::values()) for the entries among a tile's separators.
  template <class Visit>
  void for_joints(Index t, typename Tile::Entries& entries, Visit visit) const {
    const Index n = joints_.dimension();
    for (int lane = 0; lane < lanes; ++lane) {
      const Index own = t * joints_in_tile + Index{lane} * B;
      for (int j = 0; j < B; ++j) {
        for (int i = j; i < B; ++i) visit(entries.own(i, j), lane, (i - j) * n + own + j);
        for (int i = 0; i < B && own + B < n; ++i) {
          visit(entries.across(i, j), lane, (B + i - j) * n + own + j);
          if (i >= j) visit(entries.next(i, j), lane, (i - j) * n + own + B + j);
        }
      }
    }
  }

  bool joints_cancel(const Sum<Banded<B>>& m) const {
    for (Index first = rows_ - lead, joint = B; first < size_; first += rows_, joint += B) {
      for (Index j = 0; j < B && first + j < size_; ++j) {
        if (m[first + j] * joint_pivots_[joint + j] > 1e3) return true;
      }
    }
    return false;
  }

  /// Both return their share of the log determinant.
  double eliminate_chunks(const Sum<Banded<B>>& m, bool precise) {
    fill(joints_.values(), 0);
    if (precise) fill(joint_errors_, 0);
    simd::LogProduct determinant;
    Buffers buffers;
    for (Index t = 0; t < tiles_; ++t) {
      typename Tile::Entries entries{rows_, packs(buffers.rows),
                                     multipliers_.data() + t * Tile::packs(rows_)};
      for (int k = 0; k <= B; ++k) {
        fetch(t, m.from(k * size_), buffers.natural, k == 0 ? 1 : 0);
        entries.set_band(k, packs(buffers.natural));
      }
      entries.prepare();
      const auto add_to = [](Vector& total) {
        return [&total](const Pack& entry, int lane, Index at) { total[at] += entry[lane]; };
      };
      if (precise) {
        std::array<Pack, std::size_t{B + 1} * (2 * B + 1)> window{};
        typename Tile::Entries errors{0, window.data(), window.data() + B + 1};
        entries.eliminate_precisely(determinant, errors);
        for_joints(t, errors, add_to(joint_errors_));
      } else {
        entries.eliminate(determinant);
      }
      for_joints(t, entries, add_to(joints_.values()));
      deliver(t, ordered(t, buffers), simd::write(inverse_pivots_));
    }

    return determinant.value();
  }

  double eliminate_joints(bool precise) {
    if (!(precise ? joint_factor_.compute_precisely(joints_, joint_errors_, joint_pivots_)
                  : joint_factor_.compute(joints_, joint_pivots_)))
      return not_a_number;
    simd::LogProduct determinant;
    simd::for_packs(joint_pivots_.size(), [&](auto at) {
      determinant.multiply(at(joint_pivots_.data(), 1));
      at.put(joint_pivots_.data(), 1.0 / at(joint_pivots_.data(), 1));
    });
    for (Index t = 0, joint = 0; t < tiles_; ++t) {
      for (Index lane = 0; lane < lanes; ++lane) {
        for (Index j = 0; j < B; ++j, ++joint) {
          const Index at = origin(t) + (is_whole(t) ? j * lanes + lane : lane * rows_ + j);
          if (at >= 0 && at < size_) inverse_pivots_[at] = joint_pivots_[joint];
        }
      }
    }
    return determinant.value();
  }

  /// The tile's rows as they are stored between sweeps.
  const Buffer& ordered(Index t, Buffers& buffers) const {
    if (is_whole(t)) return buffers.rows;
    tile(t).from_rows(packs(buffers.rows), packs(buffers.natural));
    return buffers.natural;
  }

  [[gnu::noinline]] const Buffer& forward_tile(Index t, Buffers& buffers) const override {
    Pack* const y = packs(buffers.rows);
    tile(t).forward(packs(buffers.natural), y);
    auto& joints = buffers.joints;
    std::copy(joints.begin() + joints_in_tile, joints.begin() + joints_in_tile + 2 * B,
              joints.begin());
    std::fill(joints.begin() + 2 * B, joints.end(), 0.0);
    for (int lane = 0; lane < lanes; ++lane) {
      for (int j = 0; j < B; ++j) {
        joints[lane * B + j] += y[j][lane];
        joints[(lane + 1) * B + j] += y[rows_ + j][lane];
      }
    }
    joint_factor_.forward(t * joints_in_tile, (t + 1) * joints_in_tile, joints.data());
    put_joints(joints.data(), y);
    return ordered(t, buffers);
  }

  [[gnu::noinline]] const Buffer& backward_tile(Index t, Buffers& buffers) const override {
    Pack* const y = packs(buffers.rows);
    if (!is_whole(t)) tile(t).to_rows(packs(buffers.natural), y);
    double* const joints = take_joints(buffers);
    joint_factor_.backward(t * joints_in_tile, (t + 1) * joints_in_tile, joints);
    put_joints(joints, y);
    put_joints(joints + B, y + rows_);
    tile(t).backward(y, packs(buffers.natural));
    return buffers.natural;
  }

  [[gnu::noinline]] const Buffer& multiply_tile(Index t, Buffers& buffers) const override {
    Pack* const y = packs(buffers.rows);
    tile(t).to_rows(packs(buffers.natural), y);
    put_joints(take_joints(buffers) + B, y + rows_);
    tile(t).upper_times(y);
    auto product = buffers.joints;
    joint_factor_.upper_times(t * joints_in_tile, (t + 1) * joints_in_tile, product.data());
    put_joints(product.data(), y);
    return ordered(t, buffers);
  }

  /// For a sweep downwards: the last tile's first separators become this tile's next.
  static double* take_joints(Buffers& buffers) {
    double* const joints = buffers.joints.data();
    std::copy_n(joints, 2 * B, joints + joints_in_tile);
    for (int lane = 0; lane < lanes; ++lane) {
      for (int j = 0; j < B; ++j) joints[lane * B + j] = buffers.rows[j * lanes + lane];
    }
    return joints;
  }

  static void put_joints(const double* joints, Pack* rows) {
    for (int lane = 0; lane < lanes; ++lane) {
      for (int j = 0; j < B; ++j) simd::doubles(rows + j)[lane] = joints[lane * B + j];
    }
  }

  std::vector<Pack> multipliers_;
  Joints joints_;  // what the chunks' elimination leaves among the separators
  Vector joint_errors_;
  BandElimination<Joints> joint_factor_;
  Vector joint_pivots_;  // inverted
};

}  // namespace fmala::detail
