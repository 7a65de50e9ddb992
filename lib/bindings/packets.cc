#include "bindings/packets.h"

#include <algorithm>
#include <atomic>

namespace onebit {

namespace {

// The bytes that so many bits carry.
Size bytes_in(Size bits, bool coded) {
    const Size bytes = coded ? (bits / 2 - tail_bits) / 8 : bits / 8;
    require(bytes > 0 && bits == (coded ? 2 * (8 * bytes + tail_bits) : 8 * bytes),
            "a codeword must be whole bytes, and a tail if it is coded");
    return bytes;
}

Codeword codeword(const Array<std::int32_t>& places, bool coded, Size frame_bits,
                  std::vector<std::int32_t>& copy) {
    copy.assign(places.data(), places.data() + places.size());
    const auto inside = [&](std::int32_t place) { return 0 <= place && place <= frame_bits; };
    require(std::all_of(copy.begin(), copy.end(), inside), "places must lie in the frame");
    return {copy.empty() ? 0 : bytes_in(copy.size(), coded), copy.data()};
}

py::bytes viterbi(const Array<float>& llrs) {
    require(llrs.ndim() == 1 && llrs.size() < 1 << 30, "llrs must be one codeword");
    std::vector<std::uint8_t> bytes(bytes_in(llrs.size(), true));
    without_gil(
        [&](const Kernel& kernel) { kernel.viterbi(llrs.data(), bytes.size(), bytes.data()); });
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

} // namespace

PacketTables::PacketTables(const Indices& whitening, const Array<std::int32_t>& header,
                           const std::vector<Array<std::int32_t>>& bodies,
                           const std::optional<Array<std::int32_t>>& ldpc_places,
                           const std::optional<std::vector<BlockTuples>>& ldpc_codes,
                           Size first_user)
    : whitening_(whitening.size()) {
    require(whitening.ndim() == 2 && whitening.size() > 0, "whitening must be (users, bits)");
    require(bodies.size() == code_count, "bodies must hold the places for each code");
    std::transform(whitening.data(), whitening.data() + whitening.size(), whitening_.begin(),
                   [](std::uint8_t bit) { return bit ? -1 : 1; });
    const Size bits = whitening.shape(1);
    static std::atomic<std::uint64_t> made;
    format_.serial = ++made;
    format_.users = whitening.shape(0);
    require(0 <= first_user && first_user < 64, "first_user is out of range");
    format_.first_user = first_user;
    format_.frame_bits = bits;
    format_.whitening = whitening_.data();
    format_.header = codeword(header, true, bits, header_);
    format_.longest = header_bytes;
    require(header_.empty() || format_.header.bytes == header_bytes,
            "header must have the places of six bytes, or none");
    for (int code = 0; code < code_count; ++code) {
        format_.bodies[code] = codeword(bodies[code], code != no_code, bits, bodies_[code]);
        format_.longest = std::max(format_.longest, header_bytes + format_.bodies[code].bytes);
    }
    require(ldpc_places.has_value() == ldpc_codes.has_value(),
            "ldpc_places and ldpc_codes must be given together");
    if (ldpc_places) add_ldpc(*ldpc_places, *ldpc_codes);
}

void PacketTables::add_ldpc(const Array<std::int32_t>& places,
                            const std::vector<BlockTuples>& codes) {
    const Size bits = format_.frame_bits;
    ldpc_places_.assign(places.data(), places.data() + places.size());
    const auto inside = [&](std::int32_t place) { return 0 <= place && place < bits; };
    require(shape_of(places) == Shape{bits} &&
                std::all_of(ldpc_places_.begin(), ldpc_places_.end(), inside),
            "ldpc_places must be (bits), and lie in the frame");
    require(codes.size() == ldpc_code_count, "ldpc_codes must hold the blocks of each code");
    for (int code = 0; code < ldpc_code_count; ++code) {
        if (codes[code].empty()) continue;
        Size bytes = 0;
        Size sent = naming_bits;
        for (const auto& [graph, lifting, info_bits, sent_bits] : codes[code]) {
            require(sent_bits <= bits, "a code block must lie within the frame");
            blocks_[code].push_back({graph, lifting, info_bits, sent_bits});
            const char* rule = broken_rule(blocks_[code].back());
            require(!rule, rule);
            bytes += info_bits / 8;
            sent += sent_bits;
        }
        require(bytes > ldpc_overhead && sent == bits,
                "a code's blocks must hold a packet, and fill the frame");
        format_.longest = std::max(format_.longest, unsent_bytes + bytes);
        format_.ldpc_codes[code] = {bytes, Size(blocks_[code].size()), blocks_[code].data()};
    }
    format_.ldpc_places = ldpc_places_.data();
}

py::list PacketTables::decode(const Array<float>& llrs) const {
    require(shape_of(llrs) == Shape{format_.users, format_.frame_bits},
            "llrs must be (users, bits)");
    PacketBuffers buffers(format_);
    without_gil([&](const Kernel& kernel) {
        kernel.decode_packets(format_, llrs.data(), buffers.packets());
    });
    return buffers.to_list();
}

py::list PacketBuffers::to_list() const {
    py::list list;
    const char* packet = reinterpret_cast<const char*>(bytes_.data());
    for (const Size length : lengths_) {
        list.append(length ? py::object(py::bytes(packet, length)) : py::object(py::none()));
        packet += longest_;
    }
    return list;
}

void bind_packets(py::module_& module) {
    module.def("viterbi", viterbi);
    py::class_<PacketTables>(module, "PacketTables", py::module_local())
        .def(py::init<const Indices&, const Array<std::int32_t>&,
                      const std::vector<Array<std::int32_t>>&,
                      const std::optional<Array<std::int32_t>>&,
                      const std::optional<std::vector<BlockTuples>>&, Size>(),
             py::arg("whitening"), py::arg("header_places"), py::arg("body_places"),
             py::arg("ldpc_places") = py::none(), py::arg("ldpc_codes") = py::none(),
             py::arg("first_user") = 0)
        .def("decode", &PacketTables::decode);
}

} // namespace onebit
