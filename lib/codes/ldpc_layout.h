// The parity checks of one LDPC block, and which of its bits are sent (TS 38.212, 5.3.2
// and 5.4.2.1).
//
// A codeword is columns of `lifting` bits: the information, filler zeros, and a column of parity
// for each row of checks. Rows whose parity is not sent are left out, as are columns of filler.
#pragma once

#include "kernel.h"

#include "codes/ldpc_graphs.h"

namespace onebit {
namespace {

struct LdpcLayout : LdpcBlock {
    static constexpr int core_rows = 4; // they share their parity columns, so none can be left out
    static constexpr int most_rows = 46;
    static constexpr int most_columns = 68;
    static constexpr int most_edges = 316;

    struct Edge {
        int column, shift;
    };

    int first_parity; // the columns before it hold information
    int rows, columns;
    int starts[most_rows + 1] = {}; // of each row's edges, which are in the order of their columns
    Edge edges[most_edges] = {};

    explicit LdpcLayout(const LdpcBlock& block) : LdpcBlock(block) {
        const Size parity_bits = sent_bits - (info_bits - punctured_columns * lifting);
        const Size wanted = (parity_bits + lifting - 1) / lifting;
        const int all_rows = graph == 1 ? 46 : 42;
        rows = wanted < core_rows ? core_rows : wanted > all_rows ? all_rows : wanted;
        first_parity = (info_bits + lifting - 1) / lifting;
        columns = first_parity + rows;
        if (graph == 1)
            lift(base_graph_1);
        else
            lift(base_graph_2);
    }

    // Calls work(first sent bit, its place in the codeword, count) for runs that cover the sent
    // bits. They go round the codeword as often as it takes, and none leaves its column.
    template <class Work> void for_sent_runs(Work work) const {
        int column = punctured_columns;
        for (Size sent = 0; sent < sent_bits;) {
            const Size place = Size(column) * lifting;
            Size count = column == first_parity - 1 ? info_bits - place : lifting;
            if (count > sent_bits - sent) count = sent_bits - sent;
            work(sent, place, count);
            sent += count;
            column = column + 1 < columns ? column + 1 : punctured_columns;
        }
    }

private:
    template <int size> void lift(const BaseEdge (&base)[size]) {
        const int set = lifting_set(lifting);
        const int filler_columns = info_columns(graph) - first_parity;
        int count = 0;
        for (int row = 0, i = 0; row < rows; ++row) {
            for (; i < size && base[i].row == row; ++i) {
                const int column = base[i].column;
                const int shift = base[i].shifts[set] % lifting;
                if (column < first_parity)
                    edges[count++] = {column, shift};
                else if (column >= info_columns(graph))
                    edges[count++] = {column - filler_columns, shift};
            }
            if (row >= core_rows) edges[count++] = {first_parity + row, 0};
            starts[row + 1] = count;
        }
    }
};

} // namespace
} // namespace onebit
