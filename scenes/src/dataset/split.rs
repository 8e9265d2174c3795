//! The parts that a dataset is split into.

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Split {
    Test,
    Train,
    All,
}

impl Split {
    pub const ALL: [Self; 3] = [Self::Test, Self::Train, Self::All];

    pub fn name(self) -> &'static str {
        match self {
            Self::Test => "test",
            Self::Train => "train",
            Self::All => "all",
        }
    }
}
