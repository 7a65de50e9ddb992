// A packet format as Python holds it: its checked tables.
#pragma once

#include "bindings/common.h"

#include <optional>

namespace onebit {

// Base graph, lifting size, information bits and sent bits.
using BlockTuples = std::vector<std::tuple<int, int, Size, Size>>;

class PacketTables {
public:
    PacketTables(const Indices& whitening, const Array<std::int32_t>& header,
                 const std::vector<Array<std::int32_t>>& bodies,
                 const std::optional<Array<std::int32_t>>& ldpc_places,
                 const std::optional<std::vector<BlockTuples>>& ldpc_codes, Size first_user);
    PacketTables(const PacketTables&) = delete;

    const PacketFormat& format() const { return format_; }
    py::list decode(const Array<float>& llrs) const;

private:
    void add_ldpc(const Array<std::int32_t>& places, const std::vector<BlockTuples>& codes);

    // Copies, so that Python cannot change what was checked.
    std::vector<std::int8_t> whitening_;
    std::vector<std::int32_t> header_, bodies_[code_count], ldpc_places_;
    std::vector<LdpcBlock> blocks_[ldpc_code_count];
    PacketFormat format_{};
};

// Room for one frame's packets.
class PacketBuffers {
public:
    explicit PacketBuffers(const PacketFormat& format)
        : longest_(format.longest), bytes_(format.users * longest_), lengths_(format.users) {}

    Packets packets() { return {bytes_.data(), lengths_.data()}; }
    // For each user, its header and payload as bytes, or None.
    py::list to_list() const;

private:
    Size longest_;
    std::vector<std::uint8_t> bytes_;
    std::vector<Size> lengths_;
};

} // namespace onebit
