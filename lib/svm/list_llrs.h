// LLRs from sums of exp(-cost) over a list of vectors near each decision, one decision in each
// lane. The list holds:
// - for each bit of each user, the decision with that user at the nearest point with the other bit;
// - every combination of the cheapest few of those changes;
// - the nearest points to some multiples of the soft symbols.
// Most candidates differ from another in one user only, so A x is updated, not multiplied out.
#pragma once

#include "simd/complexes.h"
#include "svm/cost_sums.h"
#include "svm/decisions.h"

namespace onebit {
namespace {

// If `scaled`, the noise grows with a vector's power.
template <class Sum, bool scaled> class ListLlrs {
public:
    ListLlrs(const Batch& batch, const Points& points, const LlrList& list)
        : batch_(batch), points_(points),
          first_points_(load_complexes(points.values, points.count)), list_(list), features_(batch),
          users_(batch.width), rows_(features_.rows), bits_(__builtin_ctz(points.count)),
          singles_(users_ * bits_), joint_(min<Size>(list.joint_bits, singles_)),
          capacity_(singles_ + (1 << joint_) + list.norm_count), words_(features_.words),
          signs_(rows_), products_(rows_), columns_(joint_ * rows_), soft_(users_), w_(users_),
          decided_(users_), current_(users_), changes_(singles_), ranked_(singles_),
          joint_users_(joint_), joint_changes_(joint_), candidates_(capacity_ * users_),
          digests_(capacity_), costs_(capacity_), llrs_(singles_), multiples_(2 * lanes * users_),
          nearest_(lanes * users_) {}

    void run(const float* soft, const std::uint8_t* indices, float* llrs) {
        for (Size first = 0; first < batch_.problems; first += lanes) {
            const Size count = min<Size>(lanes, batch_.problems - first);
            const float* own_soft = soft + 2 * first * users_;
            read_signs(first);
            gather(own_soft, count, 2 * users_, &soft_[0].re);
            listed_ = 0;
            start_from(indices + first * users_, count);
            std::memcpy(decided_, current_, users_ * sizeof(Ints));
            list_single_changes();
            choose_joint_changes();
            list_combinations();
            for (Size i = 0; i < list_.norm_count; ++i) {
                scale_rows(own_soft, count, 2 * users_, list_.norms[i], multiples_);
                nearest(multiples_, count * users_, points_, nearest_);
                start_from(nearest_, count);
                list_current();
            }
            sum_chances();
            scatter(llrs_, count, singles_, llrs + first * singles_);
        }
    }

private:
    ONEBIT_INLINE Complexes point(Ints index) const {
#if !defined(__clang__)
        if (points_.count <= lanes)
            return {__builtin_shuffle(first_points_.re, index),
                    __builtin_shuffle(first_points_.im, index)};
#endif
        float re[lanes], im[lanes];
        for (int lane = 0; lane < lanes; ++lane)
            re[lane] = points_.values[2 * index[lane]],
            im[lane] = points_.values[2 * index[lane] + 1];
        return {load(re), load(im)};
    }

    ONEBIT_INLINE Scalar entry(Size row, Size user) const {
        return {features_.row(row)[2 * user], features_.row(row)[2 * user + 1]};
    }

    void read_signs(Size first) {
        gather_signs(batch_, first, words_);
        for (Size row = 0; row < rows_; ++row) {
            const Bits y = words_[row / word_rows] >> 2 * (row % word_rows);
            signs_[row] = {Floats(y << 31), Floats(y >> 1 << 31)};
        }
    }

    // Makes these vectors (count, users) the current ones.
    void start_from(const std::uint8_t* indices, Size count) {
        power_ = Floats{};
        for (Size user = 0; user < users_; ++user) {
            Ints index{};
            for (Size lane = 0; lane < count; ++lane) index[lane] = indices[lane * users_ + user];
            current_[user] = index;
            w_[user] = point(index);
            power_ += norm(w_[user]);
        }
        for (Size word = 0; word < features_.words; ++word) {
            Floats* to = &products_[word * word_rows].re;
            features_.multiply(word, &w_[0].re, [&](Size i, Floats z) { to[i] = z; });
        }
    }

    // The cost of the vectors of squared norm `power` whose A x is product(row).
    template <class Product> ONEBIT_INLINE Floats cost_of(Floats power, Product product) const {
        const Floats noise = 1 + list_.error_share * (power / float(users_) - 1);
        const Floats gain = scaled ? 1 / sqrt(max(noise, splat(1e-12f))) : splat(1);
        const Complexes* signs = signs_;
        Sum re, im;
        for (Size row = 0, end = rows_; row < end; ++row) {
            const Complexes z = scaled ? product(row) * gain : product(row);
            re.add(Floats(Bits(z.re) ^ Bits(signs[row].re)));
            im.add(Floats(Bits(z.im) ^ Bits(signs[row].im)));
        }
        return re.total() + im.total();
    }

    void append(Floats its_cost) {
        Bits digest{};
        for (Size user = 0; user < users_; ++user) {
            candidates_[listed_ * users_ + user] = current_[user];
            digest = (digest + Bits(current_[user])) * 0x9e3779b1u;
        }
        digests_[listed_] = digest;
        costs_[listed_++] = its_cost;
    }

    void list_current() {
        append(cost_of(power_, [&](Size row) { return products_[row]; }));
    }

    // The point nearest to the user's soft symbol among those that differ from the decision in
    // `bit`.
    Ints rival(Size user, int bit) const {
        const Ints wanted = ~decided_[user] & 1 << bit;
        Ints best = wanted;
        Floats least = splat(huge);
        for (int i = 0; i < points_.count; ++i) {
            const Scalar value = {points_.values[2 * i], points_.values[2 * i + 1]};
            const Floats distance = norm(soft_[user] - splat(value));
            const Ints nearer = (wanted == (i & 1 << bit)) & (distance < least);
            best = nearer ? i + Ints{} : best;
            least = nearer ? distance : least;
        }
        return best;
    }

    // Change number bit * users + user is also the candidate of that number.
    void list_single_changes() {
        for (int bit = 0; bit < bits_; ++bit)
            for (Size user = 0; user < users_; ++user) {
                current_[user] = rival(user, bit);
                changes_[listed_] = current_[user] ^ decided_[user];
                const Complexes value = point(current_[user]), step = value - w_[user];
                append(cost_of(power_ + norm(value) - norm(w_[user]), [&](Size row) {
                    return plus_times(products_[row], step, entry(row, user));
                }));
                current_[user] = decided_[user];
            }
    }

    // The cheapest changes, each with its user and that user's column of A.
    void choose_joint_changes() {
        std::memcpy(ranked_, costs_, singles_ * sizeof(Floats));
        for (Size j = 0; j < joint_; ++j) {
            Ints chosen{}, its_user{}, change{};
            Floats least = splat(huge);
            for (int bit = 0, i = 0; bit < bits_; ++bit)
                for (int user = 0; user < users_; ++user, ++i) {
                    const Ints cheaper = ranked_[i] < least;
                    chosen = cheaper ? i + Ints{} : chosen;
                    its_user = cheaper ? user + Ints{} : its_user;
                    change = cheaper ? changes_[i] : change;
                    least = cheaper ? ranked_[i] : least;
                }
            for (int i = 0; i < singles_; ++i) ranked_[i] = chosen == i ? splat(huge) : ranked_[i];
            joint_users_[j] = its_user, joint_changes_[j] = change;
            Complexes* column = columns_ + j * rows_;
            for (int user = 0; user < users_; ++user) {
                const Ints here = its_user == user;
                for (Size row = 0, end = rows_; row < end; ++row)
                    column[row] = choose(here, splat(entry(row, user)), column[row]);
            }
        }
    }

    // In the order of a Gray code, so that each step moves one user.
    void list_combinations() {
        list_current();
        for (unsigned count = 1; count < 1u << joint_; ++count) {
            const unsigned subset = count ^ count >> 1, toggled = __builtin_ctz(count);
            const Ints moved = joint_users_[toggled];
            Ints change{}, before{}, after{};
            for (Size j = 0; j < joint_; ++j)
                change |= (joint_users_[j] == moved) & joint_changes_[j] & -int(subset >> j & 1);
            for (int user = 0; user < users_; ++user) {
                const Ints here = moved == user, index = decided_[user] ^ change;
                before |= here & current_[user], after |= here & index;
                current_[user] = here ? index : current_[user];
            }
            const Complexes from = point(before), to = point(after), step = to - from;
            power_ += norm(to) - norm(from);
            Complexes* products = products_;
            const Complexes* column = columns_ + toggled * rows_;
            const auto update = [=](Size row) {
                return products[row] = plus_times(products[row], step, column[row]);
            };
            if (subset & (subset - 1))
                append(cost_of(power_, update));
            else // a single change is in the list already
                for (Size row = 0, end = rows_; row < end; ++row) update(row);
        }
    }

    void sum_chances() {
        Floats least = costs_[0];
        for (Size i = 1; i < listed_; ++i) least = min(least, costs_[i]);
        Floats* chances = costs_;
        for (Size i = 0; i < listed_; ++i) {
            Ints repeated{};
            for (Size j = 0; j < i; ++j) repeated |= digests_[j] == digests_[i];
            const Floats chance = exp_negative(max(least - costs_[i], splat(-list_.largest)));
            chances[i] = repeated ? Floats{} : chance;
        }
        for (Size user = 0; user < users_; ++user)
            for (int bit = 0; bit < bits_; ++bit) {
                Floats one{}, zero{};
                for (Size i = 0; i < listed_; ++i) {
                    const Ints clear = (candidates_[i * users_ + user] & 1 << bit) == 0;
                    one += Floats(~clear & Ints(chances[i]));
                    zero += Floats(clear & Ints(chances[i]));
                }
                llrs_[(user + 1) * bits_ - 1 - bit] = log(one) - log(zero);
            }
    }

    const Batch batch_;
    const Points points_;
    const Complexes first_points_;
    const LlrList list_;
    const Features features_;
    const Size users_, rows_, bits_, singles_, joint_, capacity_;

    Buffer<Bits> words_;
    Buffer<Complexes> signs_; // sign bits only
    Buffer<Complexes> products_, columns_, soft_, w_;
    Buffer<Ints> decided_, current_, changes_;
    Floats power_{}; // of the current vectors, whose A x is products_
    Buffer<Floats> ranked_;
    Buffer<Ints> joint_users_, joint_changes_;

    // The list.
    Buffer<Ints> candidates_;
    Buffer<Bits> digests_; // equal where a candidate repeats another
    Buffer<Floats> costs_;
    Size listed_ = 0;

    Buffer<Floats> llrs_;
    Buffer<float> multiples_;
    Buffer<std::uint8_t> nearest_;
};

void list_llrs(const Batch& batch, const float* soft, const std::uint8_t* indices,
               const Points& points, const LlrList& list, float* llrs) {
    const FlushDenormals flush;
    if (list.cost == Cost::probit)
        ListLlrs<ProbitSum, true>(batch, points, list).run(soft, indices, llrs);
    else
        ListLlrs<WeightedHammingSum, false>(batch, points, list).run(soft, indices, llrs);
}

} // namespace
} // namespace onebit
