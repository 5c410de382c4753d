//! Appends to `bars` by column, as it takes nine tenths of a run's rows.

use chrono::NaiveDate;
use duckdb::Appender;
use duckdb::arrow::array::{
    ArrayBuilder, Date32Builder, Float64Builder, Int64Builder, RecordBatch, StringBuilder, TimestampMicrosecondBuilder,
};

use crate::base::error::{Error, Result};
use crate::base::time::epoch_day;
use crate::market::sampling::SampledDay;

#[derive(Default)]
pub struct Bars {
    /// The pipeline, the asset and the grid.
    key: [StringBuilder; 3],
    time: TimestampMicrosecondBuilder,
    date: Date32Builder,
    /// The grid price, the high and the low.
    prices: [Float64Builder; 3],
    n_obs: Int64Builder,
    ret: Float64Builder,
}

impl Bars {
    pub fn len(&self) -> usize {
        self.date.len()
    }

    pub fn add(&mut self, key: [&str; 3], date: NaiveDate, path: &SampledDay) {
        let count = path.buckets.len();
        self.key.iter_mut().zip(key).for_each(|(column, name)| (0..count).for_each(|_| column.append_value(name)));
        self.date.append_value_n(epoch_day(date), count);
        for bucket in &path.buckets {
            self.time.append_value(bucket.end.div_euclid(1_000));
            self.prices
                .iter_mut()
                .zip([bucket.price, bucket.high, bucket.low])
                .for_each(|(column, price)| column.append_value(price));
            self.n_obs.append_value(bucket.n_obs as i64);
        }
        self.ret.append_nulls(count - path.returns.len());
        self.ret.extend(path.returns.iter().map(|&ret| ret.is_finite().then_some(ret)));
    }

    pub fn append_to(&mut self, appender: &mut Appender) -> Result<()> {
        let Self { key: [pipeline, asset, grid], time, date, prices: [price, high, low], n_obs, ret } = self;
        let columns: [&mut dyn ArrayBuilder; 10] = [pipeline, asset, grid, time, date, price, high, low, n_obs, ret];
        let batch = RecordBatch::try_from_iter(columns.map(|column| ("", column.finish()))).map_err(Error::plain)?;
        Ok(appender.append_record_batch(batch)?)
    }
}
