// The LDPC code by itself, one block at a time.
#include "bindings/common.h"
#include "codes/ldpc_encoder.h"

namespace onebit {
namespace {

using BlockFields = std::tuple<int, int, Size, Size>;

LdpcBlock checked_block(const BlockFields& fields) {
    const auto [graph, lifting, info_bits, sent_bits] = fields;
    const LdpcBlock block = {graph, lifting, info_bits, sent_bits};
    const char* rule = broken_rule(block);
    require(!rule, rule);
    return block;
}

Indices encode_block(const BlockFields& fields, const py::bytes& data) {
    const LdpcBlock block = checked_block(fields);
    const std::string bytes = data;
    require(8 * Size(bytes.size()) == block.info_bits, "data must fill the block's info_bits");
    Indices sent(Shape{block.sent_bits});
    ldpc_encode(block, reinterpret_cast<const std::uint8_t*>(bytes.data()), sent.mutable_data());
    return sent;
}

py::tuple decode_block(const BlockFields& fields, const Array<float>& llrs, int iterations) {
    const LdpcBlock block = checked_block(fields);
    require((llrs.ndim() == 1 || llrs.ndim() == 2) && llrs.size() > 0 &&
                llrs.shape(llrs.ndim() - 1) == block.sent_bits,
            "llrs must be (sent_bits) or (rounds, sent_bits)");
    require(iterations >= 1, "iterations must be at least 1");
    std::string bytes(block.info_bits / 8, 0);
    Array<float> extrinsic(Shape{block.sent_bits});
    float* to = extrinsic.mutable_data();
    const bool holds = without_gil([&](const Kernel& kernel) {
        return kernel.ldpc_decode(block, llrs.data(), llrs.size() / block.sent_bits, iterations,
                                  reinterpret_cast<std::uint8_t*>(bytes.data()), to);
    });
    return py::make_tuple(py::bytes(bytes), holds, extrinsic);
}

} // namespace

void bind_ldpc(py::module_& module) {
    module.def("ldpc_encode", encode_block);
    module.def("ldpc_decode", decode_block);
}

} // namespace onebit
