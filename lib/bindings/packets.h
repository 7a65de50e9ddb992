// A packet format as Python holds it: its checked tables.
#pragma once

#include "bindings/common.h"

namespace onebit {

class PacketTables {
public:
    PacketTables(const Indices& whitening, const Array<std::int32_t>& header,
                 const std::vector<Array<std::int32_t>>& bodies);
    PacketTables(const PacketTables&) = delete;

    const PacketFormat& format() const { return format_; }
    py::list decode(const Array<float>& llrs) const;

private:
    // Copies, so that Python cannot change what was checked.
    std::vector<std::int8_t> whitening_;
    std::vector<std::int32_t> header_, bodies_[code_count];
    PacketFormat format_;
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
