//! `saltus draws`: posterior draws in the forms that R's posterior and ArviZ read.

use crate::base::error::Result;
use crate::cli::arguments::{Draws, DrawsFormat};
use crate::cli::output::{format_of, write_to};
use crate::cli::render::print::unwritten;

pub fn run(arguments: &Draws) -> Result<()> {
    let parameters = crate::store::draws(
        &arguments.store,
        [&arguments.pipeline, &arguments.asset, &arguments.fit].map(Option::as_deref),
    )?;
    let path = arguments.output.as_deref();
    let text = match arguments.format.or_else(|| format_of(path)).unwrap_or(DrawsFormat::Csv) {
        DrawsFormat::Json => {
            format!("{}\n", serde_json::json!({ "posterior": serde_json::Value::from_iter(parameters) }))
        }
        DrawsFormat::Csv => csv(&parameters),
    };
    write_to(path, &arguments.store, |out| out.write_all(text.as_bytes()).map_err(unwritten))
}

fn csv(parameters: &[(String, Vec<Vec<f64>>)]) -> String {
    let mut text = format!(
        ".chain,.iteration,.draw{}\n",
        parameters.iter().map(|(name, _)| format!(",{name}")).collect::<String>()
    );
    let places = parameters
        .iter()
        .take(1)
        .flat_map(|(_, chains)| chains.iter().enumerate())
        .flat_map(|(chain, draws)| (0..draws.len()).map(move |i| (chain, i)));
    for (draw, (chain, i)) in places.enumerate() {
        text += &format!(
            "{},{},{}{}\n",
            chain + 1,
            i + 1,
            draw + 1,
            parameters.iter().map(|(_, chains)| format!(",{:?}", chains[chain][i])).collect::<String>()
        );
    }
    text
}
