//! Keeps all threads busy where batches are read, worked on and written in turn.

use super::error::Result;

/// While `work` has one batch, the one before is written and the next one read. Both of those get the `place`, such as
/// a store, and the batches in order.
pub fn each_batch<Place, Batch: Copy + Send, Input: Send, Output: Send>(
    place: &mut Place,
    batches: impl IntoIterator<Item = Batch>,
    mut read: impl FnMut(&mut Place, Batch) -> Result<Input>,
    work: impl Fn(Batch, Input) -> Output + Sync,
    mut write: impl FnMut(&mut Place, Batch, Output) -> Result<()>,
) -> Result<()> {
    std::thread::scope(|scope| {
        let (work, mut working) = (&work, None::<(Batch, std::thread::ScopedJoinHandle<Output>)>);
        for batch in batches.into_iter().map(Some).chain([None]) {
            let next = batch.map(|batch| read(place, batch).map(|input| (batch, input))).transpose()?;
            let done = working
                .take()
                .map(|(batch, thread)| (batch, thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))));
            working = next.map(|(batch, input)| (batch, scope.spawn(move || work(batch, input))));
            done.map_or(Ok(()), |(batch, output)| write(place, batch, output))?;
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::error::Error;

    #[test]
    fn each_batch_is_written_in_order_until_one_cannot_be_read() {
        let written_before = |unreadable: u32| {
            let read =
                |_: &mut Vec<u32>, batch| if batch == unreadable { Err(Error::plain("no")) } else { Ok(10 * batch) };
            let write = |written: &mut Vec<u32>, _, output| {
                written.push(output);
                Ok(())
            };
            let mut written = Vec::new();
            (each_batch(&mut written, 1..5, read, |batch, input| batch + input, write).is_ok(), written)
        };
        assert_eq!(written_before(9), (true, vec![11, 22, 33, 44]));
        assert_eq!(written_before(4), (false, vec![11, 22]));
    }
}
