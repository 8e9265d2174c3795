//! Making one scene from another.

mod harmonics;
mod provenance;
mod thinning;

use crate::{Result, Scene, Splat, error::fail, places::framing::Bounds};
use glam::{DAffine3, DMat3, DQuat, DVec3, Vec3};

#[doc(hidden)]
impl Scene {
    /// Drops the SH bands above `degree`, or adds bands of zeros up to it.
    pub fn with_sh_degree(mut self, degree: usize) -> Result<Self> {
        if degree > 3 {
            fail!("SH degree {degree} is not supported: the highest is 3");
        }
        if degree == self.sh_degree {
            return Ok(self);
        }
        let padded = |row| <[f32]>::iter(row).copied().chain(std::iter::repeat(0.0)).take(Self::sh_floats(degree));
        self.sh = self.sh.chunks_exact(Self::sh_floats(self.sh_degree)).flat_map(padded).collect();
        self.sh_degree = degree;
        Ok(self)
    }

    /// Scales the scene, turns or mirrors it by an orthogonal matrix, and moves it. Its colours turn with it.
    pub fn transformed(mut self, turn: DMat3, scale: f64, shift: DVec3) -> Result<Self> {
        if turn == DMat3::IDENTITY && scale == 1.0 && shift == DVec3::ZERO {
            return Ok(self);
        }
        // A Gaussian is symmetric about its centre, so a mirroring matrix can be replaced by its negative, which is a
        // rotation.
        let rotation = DQuat::from_mat3(&(turn * turn.determinant().signum())).normalize().as_quat();
        let radius = scale * Bounds::of_scene(&self).radius;
        let moved = scale * turn * self.origin() + shift;
        // The shift is added to the centres only if float32 can hold it. Otherwise it becomes the origin.
        let origin = if moved.length() > 1e3 * radius { moved } else { DVec3::ZERO };
        for splat in &mut self.splats {
            let [w, x, y, z] = splat.rotation;
            let [x, y, z, w] = (rotation * glam::Quat::from_xyzw(x, y, z, w)).to_array();
            let centre = (scale * turn * Vec3::from(splat.centre).as_dvec3() + (moved - origin)).as_vec3().into();
            *splat =
                Splat { centre, scale: splat.scale.map(|size| size * scale as f32), rotation: [w, x, y, z], ..*splat };
        }
        let harmonics = harmonics::Turn::new(turn);
        for sh in self.sh.chunks_exact_mut(Self::sh_floats(self.sh_degree)) {
            harmonics.apply(sh);
        }

        let count = self.splats.len();
        let up = self.up().map(|up| turn * up);
        let scene = Self::new(std::mem::take(&mut self.splats), self.sh_degree, std::mem::take(&mut self.sh))?;
        if scene.splats.len() < count || !origin.is_finite() {
            fail!("the transform takes splats beyond what float32 holds");
        }
        let camera = self.camera().map(|camera| camera.moved(turn, scale, shift));
        let eye_height = self.eye_height().map(|height| scale * height);
        Ok(scene.derived_from(&self).with_origin(origin).with_up(up).with_camera(camera).with_eye_height(eye_height))
    }

    /// Like `transformed`, by a transform that scales evenly.
    pub fn placed(self, transform: DAffine3) -> Result<Self> {
        let scale = transform.matrix3.x_axis.length();
        self.transformed(transform.matrix3 / scale, scale, transform.translation)
    }

    pub fn filtered(mut self, keep: impl Fn(&Splat) -> bool) -> Self {
        let rows = self.splats.iter().zip(self.sh.chunks_exact(Self::sh_floats(self.sh_degree)));
        self.sh = rows.filter(|(splat, _)| keep(splat)).flat_map(|(_, sh)| sh).copied().collect();
        self.splats.retain(keep);
        self
    }

    /// Applies `change` to every splat. It must leave each splat valid.
    pub fn with_each(mut self, change: impl FnMut(&mut Splat)) -> Self {
        self.splats.iter_mut().for_each(change);
        self
    }

    /// The same splats, with their centres measured from another origin.
    pub fn measured_from(self, origin: DVec3) -> Self {
        let shift = self.origin() - origin;
        let moved = |splat: &mut Splat| splat.centre = (Vec3::from(splat.centre).as_dvec3() + shift).as_vec3().into();
        self.with_each(moved).with_origin(origin)
    }

    /// The splats with these indices, with the scene's metadata.
    pub fn picked(&self, indices: impl Iterator<Item = usize> + Clone) -> Self {
        let mut picked = self.header();
        picked.splats.extend(indices.clone().map(|index| self.splats[index]));
        indices.for_each(|index| picked.sh.extend_from_slice(self.sh(index)));
        picked
    }

    /// One scene with the splats of all `scenes`, the highest of their SH degrees, and the metadata of the first.
    pub fn merged(scenes: Vec<Self>) -> Result<Self> {
        let count = Self::check_count(scenes.iter().map(|scene| scene.splats.len() as u64).sum())?;
        let degree = scenes.iter().map(Self::sh_degree).max().unwrap_or(0);
        Self::check_memory(count - scenes.first().map_or(0, |first| first.splats.len()), degree, 0)?;
        let mut scenes = scenes.into_iter().map(|scene| scene.with_sh_degree(degree));
        let mut merged = scenes.next().unwrap_or_else(|| Self::new(Vec::new(), 0, Vec::new()))?;
        for scene in scenes {
            let scene = scene?.measured_from(merged.origin());
            merged.splats.extend(scene.splats);
            merged.sh.extend(scene.sh);
        }
        Ok(merged)
    }

    /// A scene of `count` splats: copies of this one on a level grid, shrunk so that the same cameras show them all.
    /// The last copy is thinned out evenly.
    pub fn tiled(&self, count: usize) -> Result<Self> {
        let count = Self::check_count(count as u64)?;
        let per_copy = self.splats.len();
        if per_copy == 0 {
            fail!("an empty scene cannot be tiled");
        }
        let Bounds { centre, radius, .. } = Bounds::of_scene(self);
        let centre = (centre - self.origin()).as_vec3();
        let copies = count.div_ceil(per_copy);
        let side = (copies as f64).sqrt().ceil() as usize;
        let shrink = 1.0 / side as f32;
        let mut tiled = Self::new(Vec::new(), self.sh_degree, Vec::new())?.derived_from(self);
        tiled.splats.reserve_exact(count);
        tiled.sh.reserve_exact(count * Self::sh_floats(self.sh_degree));
        for copy in 0..copies {
            let cell = Vec3::new((copy % side) as f32, 0.0, (copy / side) as f32)
                - Vec3::new(0.5, 0.0, 0.5) * (side - 1) as f32;
            let taken = per_copy.min(count - copy * per_copy);
            for index in (0..taken).map(|i| i * per_copy / taken) {
                let splat = self.splats[index];
                let position = centre + (Vec3::from(splat.centre) - centre + cell * 1.6 * radius as f32) * shrink;
                tiled.splats.push(Splat {
                    centre: position.into(),
                    scale: splat.scale.map(|scale| scale * shrink),
                    ..splat
                });
                tiled.sh.extend_from_slice(self.sh(index));
            }
        }
        Ok(tiled)
    }
}
