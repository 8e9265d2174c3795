//! Making one scene from another.

use crate::{Result, Scene, Splat, error::fail, framing::Bounds};
use glam::Vec3;

#[doc(hidden)]
impl Scene {
    /// Drops the SH bands above `degree`, or adds bands of zeros up to it.
    pub fn with_sh_degree(mut self, degree: usize) -> Result<Self> {
        if degree > 3 {
            fail!("SH degree {degree} is not supported: the highest is 3");
        }
        let padded = |row| <[f32]>::iter(row).copied().chain(std::iter::repeat(0.0)).take(Self::sh_floats(degree));
        self.sh = self.sh.chunks_exact(Self::sh_floats(self.sh_degree)).flat_map(padded).collect();
        self.sh_degree = degree;
        Ok(self)
    }

    /// A scene of `count` splats: copies of this one on a level grid, shrunk so that the same cameras show them all.
    /// The last copy is thinned out evenly.
    pub fn tiled(&self, count: usize) -> Result<Self> {
        let (count, own) = (Self::check_count(count as u64)?, self.splats.len());
        if own == 0 {
            fail!("an empty scene cannot be tiled");
        }
        let Bounds { centre, radius } = Bounds::of_scene(self);
        let (centre, copies) = ((centre - self.origin()).as_vec3(), count.div_ceil(own));
        let side = (copies as f64).sqrt().ceil() as usize;
        let shrink = 1.0 / side as f32;
        let mut tiled = self.clone();
        (tiled.splats, tiled.sh) =
            (Vec::with_capacity(count), Vec::with_capacity(count * Self::sh_floats(self.sh_degree)));
        for copy in 0..copies {
            let cell = Vec3::new((copy % side) as f32, 0.0, (copy / side) as f32)
                - Vec3::new(0.5, 0.0, 0.5) * (side - 1) as f32;
            let taken = own.min(count - copy * own);
            for index in (0..taken).map(|i| i * own / taken) {
                let splat = self.splats[index];
                let place = centre + (Vec3::from(splat.centre) - centre + cell * 1.6 * radius as f32) * shrink;
                tiled.splats.push(Splat {
                    centre: place.into(),
                    scale: splat.scale.map(|scale| scale * shrink),
                    ..splat
                });
                tiled.sh.extend_from_slice(self.sh(index));
            }
        }
        Ok(tiled)
    }
}
