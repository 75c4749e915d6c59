//! Back-pointers: one bit per merged entry, and nothing for a row that stays at its value.

/// Where the entries of a row came from.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Origin(u32);

impl Origin {
    const CHECKPOINT: u32 = 1 << 31;

    /// This row of the front, as it was when the history was last cleared.
    pub fn checkpoint(row: usize) -> Self {
        Self(Self::CHECKPOINT | row as u32)
    }
}

#[derive(Clone, Copy)]
enum Event {
    /// From `cell` on, the control has `value`.
    Value { cell: u32, value: u32, then: Origin },
    /// Of the `count` entries from position `first` on, those with a set bit came from `taken`, where
    /// their positions are greater by `moved`.
    Merge { kept: Origin, taken: Origin, first: i64, moved: i64, count: u32, bits: u32 },
}

#[derive(Clone, Default)]
pub(crate) struct History {
    events: Vec<Event>,
    pub bits: Vec<u64>,
}

/// A solution while it is being read out, from the first cell on.
pub(crate) struct Trace<'a> {
    pub indices: &'a mut [u32],
    /// The position of the entry that is being followed.
    pub position: i64,
    /// The first cell and the value of the arc that is still open.
    pub arc: (usize, u32),
}

impl History {
    pub fn clear(&mut self) {
        self.events.clear();
        self.bits.clear();
    }

    #[inline(always)]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.events[..]) + size_of_val(&self.bits[..])
    }

    #[inline(always)]
    fn push(&mut self, event: Event) -> Origin {
        self.events.push(event);
        Origin(self.events.len() as u32)
    }

    #[inline(always)]
    pub fn value(&mut self, cell: usize, value: usize, then: Origin) -> Origin {
        self.push(Event::Value { cell: cell as u32, value: value as u32, then })
    }

    /// Records a merge of the entries at `positions`, whose bits start at word `bits`.
    #[inline(always)]
    pub fn merge(
        &mut self,
        kept: Origin,
        taken: Origin,
        positions: std::ops::Range<i64>,
        moved: i64,
        bits: usize,
    ) -> Origin {
        let (first, count) = (positions.start, (positions.end - positions.start) as u32);
        self.push(Event::Merge { kept, taken, first, moved, count, bits: bits as u32 })
    }

    /// Follows an entry to the end of the horizon, or to the row of a checkpoint that it returns.
    pub fn follow(&self, mut origin: Origin, trace: &mut Trace) -> Option<usize> {
        while origin != Origin::default() {
            if origin.0 & Origin::CHECKPOINT != 0 {
                return Some((origin.0 ^ Origin::CHECKPOINT) as usize);
            }
            origin = match self.events[origin.0 as usize - 1] {
                Event::Value { cell, value, then } => {
                    trace.indices[trace.arc.0..cell as usize].fill(trace.arc.1);
                    trace.arc = (cell as usize, value);
                    then
                }
                Event::Merge { kept, taken, first, moved, count, bits } => {
                    let entry = (trace.position - first) as u64;
                    if entry < u64::from(count)
                        && self.bits[bits as usize + entry as usize / 64] >> (entry % 64) & 1 == 1
                    {
                        trace.position += moved;
                        taken
                    } else {
                        kept
                    }
                }
            };
        }
        trace.indices[trace.arc.0..].fill(trace.arc.1);
        None
    }
}
