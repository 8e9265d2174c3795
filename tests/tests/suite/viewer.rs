//! The real window, under Xvfb.

use nexsplat_tests::{
    picture,
    programs::{Finished, Sandbox, wait_for},
    psnr,
};
use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
};

/// A process that does not outlive a failed test.
struct Running(Option<Child>);

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            child.kill().and_then(|()| child.wait()).ok();
        }
    }
}

struct Desktop {
    _server: Running,
    sandbox: Sandbox,
    display: String,
}

impl Desktop {
    fn new() -> Self {
        let sandbox = Sandbox::default();
        let mut server = Command::new("Xvfb");
        server
            .args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "1280x720x24", "-fbdir"])
            .arg(sandbox.path(""));
        let mut server = server.stdout(Stdio::piped()).spawn().expect("Xvfb is installed");
        let display = format!(":{}", BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap());
        Self { _server: Running(Some(server)), sandbox: sandbox.with("DISPLAY", &display), display }
    }

    fn xdotool(&self, line: &str) -> String {
        let output = Command::new("xdotool").args(line.split(' ')).env("DISPLAY", &self.display).output().unwrap();
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }

    /// The top left of the screen. Its file ends with its pixels, as BGRA.
    fn screen(&self, [width, height]: [usize; 2]) -> Vec<f64> {
        let bytes = std::fs::read(self.sandbox.path("Xvfb_screen0")).unwrap();
        let rows = bytes[bytes.len() - 4 * 1280 * 720..].chunks(4 * 1280).take(height);
        rows.flat_map(|row| row.chunks(4).take(width))
            .flat_map(|pixel| [2, 1, 0].map(|c| f64::from(pixel[c]) / 255.0))
            .collect()
    }

    /// Waits until the window shows what `render` gives for the first view.
    fn wait_for_first_view(&self, size: [usize; 2]) {
        self.sandbox.run(&format!(
            "nexsplat render fixtures/splats/clean.ply --views 1 --size {}x{} --out .",
            size[0], size[1]
        ));
        let expected = picture(&self.sandbox.path("view0.png"));
        wait_for("the first view", || (psnr(self.screen(size), expected.clone()) > 50.0).then_some(()));
    }

    /// Waits until the picture's centre of brightness has moved to the left.
    fn wait_for_shift_left(&self, size: [usize; 2], act: impl FnOnce()) {
        let middle = || {
            let screen = self.screen(size);
            screen.iter().enumerate().map(|(i, value)| (i / 3 % size[0]) as f64 * value).sum::<f64>()
                / screen.iter().sum::<f64>()
        };
        let before = middle();
        act();
        wait_for("the picture to move", || (middle() < before - 10.0).then_some(()));
    }
}

#[test]
fn the_window_shows_the_scene_and_follows_keys_mouse_and_size() {
    let desktop = Desktop::new();
    let mut command = desktop.sandbox.command("nexsplat view fixtures/splats/clean.ply");
    let mut viewer = Running(Some(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()));
    desktop.wait_for_first_view([1280, 720]);

    let (window, size) = (desktop.xdotool("search --name nexsplat"), [500, 300]);
    desktop.xdotool(&format!("windowfocus --sync {window} windowsize {window} 500 300"));
    desktop.wait_for_first_view(size);
    for action in ["keydown d", "mousemove 200 150 mousedown 1 mousemove 230 150 mouseup 1"] {
        desktop.wait_for_shift_left(size, || drop(desktop.xdotool(action)));
        desktop.xdotool("keyup d key r");
        desktop.wait_for_first_view(size);
    }
    desktop.xdotool("key Escape");
    wait_for("the viewer to quit", || viewer.0.as_mut().unwrap().try_wait().unwrap());
    Finished::checked(viewer.0.take().unwrap().wait_with_output().unwrap(), 0);
}
