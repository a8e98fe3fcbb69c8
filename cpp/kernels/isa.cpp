// Compiled once for each instruction set; ASF_TABLE and ASF_ISA_NAME name the result.
#include "kernels/bounds.hpp"
#include "kernels/direct.hpp"
#include "kernels/genes.hpp"
#include "kernels/lines.hpp"
#include "kernels/pairs.hpp"
#include "kernels/poses.hpp"
#include "kernels/products.hpp"
#include "kernels/samples.hpp"
#include "kernels/spots.hpp"
#include "kernels/windows.hpp"

namespace asf::kernels {

extern const Kernels ASF_TABLE;
const Kernels ASF_TABLE = {
    .name = ASF_ISA_NAME,
    .f32 = {row_phasors<float>, column_phasors<float>, multiply<float>, unfold<float>, split<float>,
            hulls<float>, zoom<float>, crest<float>, power_at<float>, posed_sum<float>},
    .f64 = {row_phasors<double>, column_phasors<double>, multiply<double>, unfold<double>,
            split<double>, hulls<double>, zoom<double>, crest<double>, power_at<double>,
            posed_sum<double>},
    .scatter = scatter,
    .scatter_moments = scatter_moments,
    .moments = moments,
    .largest = largest,
    .range = range,
    .shift = shift,
    .interleave = interleave,
    .quartics = quartics,
    .coupling = coupling,
    .envelope = envelope,
    .corners = corners,
    .halfway = halfway,
    .close_up = close_up,
    .block_maxima = block_maxima,
    .take_greatest = take_greatest,
    .list_above = list_above,
    .gather = gather,
    .spread = spread,
    .fold_grid = fold_grid,
    .unfold_grid = unfold_grid,
    .inner = inner,
    .add_scaled = add_scaled,
    .excess = excess,
    .displace = displace,
    .row_sums = row_sums,
    .add_rows = add_rows,
    .wave_row = wave_row,
    .changed_norm = changed_norm,
    .facing_sums = facing_sums,
    .sample_line = sample_line,
    .greatest_outside = greatest_outside,
    .level_parts = level_parts,
    .part_power = part_power,
    .draw = draw,
    .list_flips = list_flips,
    .cut = cut,
    .cross = cross,
    .drift = drift,
    .arm_rows = arm_rows,

    .sum_rows = sum_rows,
    .at_most = at_most,
    .blend = blend,
    .peak = peak<>,
    .highest = highest,
    .soften = soften,
    .ramp = ramp,
    .phase_slopes = phase_slopes,
    .close_pairs = close_pairs,
    .spin = spin,
};

}  // namespace asf::kernels
