//! The smooth curve through a camera path's keyframes.

use std::array;

/// How the velocity at a keyframe is limited by those of the two legs beside it. Either way, a path starts and ends at
/// rest, and stands still between two equal points.
#[derive(Clone, Copy)]
pub(super) enum Limit {
    /// To twice the speed of the slower leg. The curve may swing past a keyframe.
    Speed,
    /// The same along each axis by itself, and to zero where the legs go opposite ways. So each leg stays in the box
    /// that its two keyframes span (Fritsch and Carlson 1980).
    EachAxis,
}

impl Limit {
    fn apply<const N: usize>(self, mean: [f64; N], before: [f64; N], after: [f64; N]) -> [f64; N] {
        let speed = |velocity: [f64; N]| velocity.iter().map(|v| v * v).sum::<f64>().sqrt();
        match self {
            Self::Speed => {
                let most = 2.0 * speed(before).min(speed(after));
                mean.map(|v| if speed(mean) > most { v * most / speed(mean) } else { v })
            }
            Self::EachAxis => array::from_fn(|axis| {
                let goes_on = before[axis] * after[axis] > 0.0;
                let most = if goes_on { 2.0 * before[axis].abs().min(after[axis].abs()) } else { 0.0 };
                mean[axis].min(most).max(-most)
            }),
        }
    }
}

/// Evaluates the cubic between the middle two of four points. The velocity at each of the two is the mean velocity
/// between its neighbours, within the limit.
pub(super) fn curve<const N: usize>(times: [f64; 4], points: [[f64; N]; 4], time: f64, limit: Limit) -> [f64; N] {
    let velocity = |from: usize, to: usize| -> [f64; N] {
        array::from_fn(|axis| (points[to][axis] - points[from][axis]) / (times[to] - times[from]).max(1e-9))
    };
    let tangent = |at: usize| limit.apply(velocity(at - 1, at + 1), velocity(at - 1, at), velocity(at, at + 1));
    let leaving = tangent(1);
    let arriving = tangent(2);

    let span = times[2] - times[1];
    let s = (time - times[1]) / span;
    array::from_fn(|axis| {
        let eased = s * s * (3.0 - 2.0 * s) * (points[2][axis] - points[1][axis]);
        points[1][axis] + eased + span * s * (1.0 - s) * ((1.0 - s) * leaving[axis] - s * arriving[axis])
    })
}
