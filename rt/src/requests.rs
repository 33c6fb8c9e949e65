//! What the service `ask_system` can ask. It takes a request, a name and a second string, and gives a
//! number that is not negative, or the negated number of an error.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Request {
    /// The processor time used, in microseconds.
    Time,
    /// A number that differs from run to run.
    Seed,
    /// This and the next two give the length of their answer, and put it in the second string if it
    /// fits.
    Variable,
    CurrentFolder,
    /// The names in a folder, each followed by a null.
    List,
    /// 1 for a folder, and 0 for anything else that exists.
    IsFolder,
    Remove,
    /// To the second string.
    Rename,
    /// With the permissions that the second string's length gives.
    MakeFolder,
    RemoveFolder,
    ChangeFolder,
    /// The collector's count of this name. The second string must be new and empty, since its
    /// place shows how full the nursery is.
    Count,
    /// 1 on Windows, and otherwise 0.
    IsWindows,
}

/// Where several runs must agree, the time goes on by this much at each look, the seed and
/// the counts are 0, and no system is Windows.
pub const TICK: i64 = 1000;

impl Request {
    pub fn numbered(number: i64) -> Option<Self> {
        use Request::*;
        let all = [
            Time,
            Seed,
            Variable,
            CurrentFolder,
            List,
            IsFolder,
            Remove,
            Rename,
            MakeFolder,
            RemoveFolder,
            ChangeFolder,
            Count,
            IsWindows,
        ];
        all.get(usize::try_from(number).ok()?).copied()
    }
}

/// Gives the length of all the parts so far.
pub fn append(room: &mut [u8], length: usize, part: &[u8]) -> usize {
    room.get_mut(length..length + part.len())
        .into_iter()
        .for_each(|room| room.copy_from_slice(part));
    length + part.len()
}
