// Stage 2 of detection. A user's candidates are the points less than gamma times as far from its
// soft symbol as the nearest one is. Every combination is scored, one in each lane, and the
// cheapest wins. Where there would be more than max_candidates combinations, the closest calls
// are admitted first and the rest left out.
#pragma once

#include "svm/costs.h"
#include "svm/decisions.h"

#include <cstdlib>

namespace onebit {
namespace {

struct Search {
    Cost cost;
    float scale, gamma;
    int max_candidates;
};

class CandidateSearch {
public:
    CandidateSearch(const Batch& batch, const Points& points, const Search& settings)
        : batch_(batch), points_(points), settings_(settings), features_(batch),
          users_(batch.width), reach_(min(settings.gamma * settings.gamma, huge)),
          rivals_(users_ * points.count), choices_(users_ * points.count), counts_(users_),
          digits_(users_), vector_signs_(features_.words), w_(2 * users_), signs_(features_.words),
          queued_indices_(lanes * users_), in_doubt_(lanes * users_) {}

    Size run(const float* soft, std::uint8_t* indices) {
        indices_ = indices;
        Size candidates = 0;
        for (Size first = 0; first < batch_.problems; first += lanes) {
            const Size count = min<Size>(lanes, batch_.problems - first);
            decide(soft + 2 * first * users_, count * users_, indices + first * users_);
            for (Size i = 0; i < count; ++i) {
                const std::uint8_t* in_doubt = in_doubt_ + i * users_;
                std::uint8_t doubts = 0;
                for (Size user = 0; user < users_; ++user) doubts |= in_doubt[user];
                const Size vector = first + i;
                candidates += doubts ? search(vector, soft + 2 * vector * users_, in_doubt) : 1;
            }
        }
        score_queue();
        return candidates;
    }

private:
    struct Rival {
        float ratio; // of squared distances
        std::uint8_t user, point;
    };

    void decide(const float* soft, Size count, std::uint8_t* indices) {
        for (Size first = 0; first < count; first += lanes) {
            const Size used = min<Size>(lanes, count - first);
            const Nearest best = nearest_points(soft + 2 * first, used, points_);
            const Ints in_doubt = best.second < reach_ * best.first;
            for (int lane = 0; lane < lanes; ++lane) in_doubt_[first + lane] = in_doubt[lane];
            for (Size lane = 0; lane < used; ++lane) indices[first + lane] = best.index[lane];
        }
    }

    float distance(const float* value, int point) const {
        const float re = value[0] - points_.values[2 * point];
        const float im = value[1] - points_.values[2 * point + 1];
        return re * re + im * im;
    }

    // Fills choices_ and counts_, and returns the number of combinations.
    Size list_choices(const float* soft, const std::uint8_t* decided,
                      const std::uint8_t* in_doubt) {
        Size rivals = 0;
        double wanted = 1;
        for (Size user = 0; user < users_; ++user) {
            choices_[user * points_.count] = decided[user];
            counts_[user] = 1;
            if (!in_doubt[user]) continue;
            const float inverse = 1 / distance(soft + 2 * user, decided[user]);
            const Size before = rivals;
            for (int point = 0; point < points_.count; ++point) {
                const float ratio = distance(soft + 2 * user, point) * inverse;
                rivals_[rivals] = {ratio, std::uint8_t(user), std::uint8_t(point)};
                rivals += (ratio < reach_) & (point != decided[user]);
            }
            wanted *= 1 + rivals - before;
        }
        const bool too_many = wanted > settings_.max_candidates;
        if (too_many) std::qsort(rivals_, rivals, sizeof(Rival), closer_first);
        Size combinations = too_many ? 1 : Size(wanted);
        for (Size i = 0; i < rivals; ++i) {
            int& count = counts_[rivals_[i].user];
            if (too_many) {
                const Size grown = combinations / count * (count + 1);
                if (grown > settings_.max_candidates) continue;
                combinations = grown;
            }
            choices_[rivals_[i].user * points_.count + count++] = rivals_[i].point;
        }
        return combinations;
    }

    static int closer_first(const void* left, const void* right) {
        const Rival &a = *static_cast<const Rival*>(left), &b = *static_cast<const Rival*>(right);
        if (a.ratio != b.ratio) return a.ratio < b.ratio ? -1 : 1;
        return (a.user - b.user) * 256 + a.point - b.point;
    }

    Size search(Size vector, const float* soft, const std::uint8_t* in_doubt) {
        const Size combinations = list_choices(soft, indices_ + vector * users_, in_doubt);
        for (Size word = 0; word < features_.words; ++word)
            vector_signs_[word] = sign_word(batch_, vector, word);
        for (Size i = 0; i < combinations; ++i) {
            enqueue(vector);
            // Count in mixed radix. After the last combination all digits are zero again.
            for (Size user = 0; user < users_ && ++digits_[user] == counts_[user]; ++user)
                digits_[user] = 0;
        }
        return combinations;
    }

    void enqueue(Size vector) {
        const int lane = queued_;
        queued_vectors_[lane] = vector;
        for (Size word = 0; word < features_.words; ++word)
            signs_[word][lane] = vector_signs_[word];
        for (Size user = 0; user < users_; ++user) {
            const std::uint8_t point = choices_[user * points_.count + digits_[user]];
            queued_indices_[lane * users_ + user] = point;
            w_[2 * user][lane] = points_.values[2 * point];
            w_[2 * user + 1][lane] = points_.values[2 * point + 1];
        }
        if (++queued_ == lanes) score_queue();
    }

    void score_queue() {
        if (!queued_) return;
        const Floats costs = total_cost(features_, w_, signs_, settings_.cost, settings_.scale);
        for (int lane = 0; lane < queued_; ++lane) {
            if (queued_vectors_[lane] == best_vector_ && !(costs[lane] < best_cost_)) continue;
            best_vector_ = queued_vectors_[lane];
            best_cost_ = costs[lane];
            std::memcpy(indices_ + best_vector_ * users_, queued_indices_ + lane * users_, users_);
        }
        queued_ = 0;
    }

    const Batch batch_;
    const Points points_;
    const Search settings_;
    const Features features_;
    const Size users_;
    const float reach_;
    std::uint8_t* indices_ = nullptr;

    // The vector being searched.
    Buffer<Rival> rivals_;
    Buffer<std::uint8_t> choices_;
    Buffer<int> counts_, digits_;
    Buffer<std::uint32_t> vector_signs_;

    // Candidates waiting for the lanes to fill; they may belong to several vectors.
    Buffer<Floats> w_;
    Buffer<Bits> signs_;
    Buffer<std::uint8_t> queued_indices_, in_doubt_;
    Size queued_vectors_[lanes] = {}, best_vector_ = -1;
    int queued_ = 0;
    float best_cost_ = 0;
};

} // namespace
} // namespace onebit
