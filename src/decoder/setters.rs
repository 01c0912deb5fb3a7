//! The builder methods that [`Decoder`](super::Decoder) and [`Rsa`](crate::rsa::Rsa) have in common.

/// For a struct with the fields `spec` and `runtime`.
macro_rules! shared_setters {
    () => {
        /// How trials are split.
        pub fn cv(mut self, cv: $crate::Cv) -> Self {
            self.spec.folds = cv.0;
            self
        }

        /// What the slices run over. With no axis, the whole epoch is one vector of features.
        /// Scores have their axes in the order channel, frequency, time.
        pub fn across(mut self, axes: impl IntoIterator<Item = $crate::Across>) -> Self {
            self.spec.slices.across =
                axes.into_iter().map(Some).map($crate::spec::AxisChoice).collect();
            self
        }

        /// Makes a slice of `samples` consecutive time points, every `step` samples. Its time is that
        /// of its centre, and only whole windows are used.
        pub fn window(mut self, samples: usize, step: usize) -> Self {
            self.spec.slices.window_samples = samples;
            self.spec.slices.step = step;
            self
        }

        /// Gives a window the time of its last sample, so that it cannot move an effect earlier.
        /// For filters, see [`Preprocessing::causal`](crate::Preprocessing::causal).
        pub fn causal(mut self, causal: bool) -> Self {
            self.spec.slices.causal = causal.then_some(true);
            self
        }

        /// The channels that join each one in a searchlight over channels.
        pub fn neighbours(mut self, neighbours: $crate::Neighbours) -> Self {
            self.spec.slices.neighbours = neighbours.0;
            self
        }

        /// The frequencies on either side that join each one in a searchlight over frequency.
        pub fn frequency_radius(mut self, radius: usize) -> Self {
            self.spec.slices.frequency_radius = radius;
            self
        }

        /// Fixes the folds and permutations, on every device.
        pub fn seed(mut self, seed: u64) -> Self {
            self.spec.inference.seed = seed;
            self
        }

        /// The score past which cells join a cluster. The default is the 95th percentile of 16 pilot
        /// permutations that are not part of the null.
        pub fn cluster_threshold(mut self, score: f64) -> Self {
            self.spec.inference.cluster_threshold = Some(score);
            self
        }

        /// Also corrects by threshold-free cluster enhancement.
        pub fn tfce(mut self, tfce: bool) -> Self {
            self.spec.inference.tfce = tfce;
            self
        }

        /// Keeps every permutation's labels and scores, so memory then grows with their number.
        pub fn keep_null(mut self, keep_null: bool) -> Self {
            self.spec.inference.keep_null = keep_null;
            self
        }

        /// Where the batch runs.
        pub fn device(mut self, device: $crate::Device) -> Self {
            self.runtime.set_device(device);
            self
        }

        /// Keeps the data and the working memory together under this many bytes.
        pub fn memory(mut self, bytes: usize) -> Self {
            self.runtime.machine.memory = Some($crate::spec::MemorySize(bytes));
            self
        }

        /// Is called often, from the worker threads.
        pub fn on_progress(
            mut self,
            callback: impl Fn($crate::Progress) + Send + Sync + 'static,
        ) -> Self {
            self.runtime.progress = Some(std::sync::Arc::new(callback));
            self
        }

        /// Stops the run once this flag is raised.
        pub fn cancel(mut self, cancel: $crate::Cancel) -> Self {
            self.runtime.cancel = cancel;
            self
        }
    };
}

pub(crate) use shared_setters;
