//! The CPUs that a thread may run on. Only on Linux do new threads inherit a narrowed set.

pub(crate) use self::system::Cpus;

#[cfg(target_os = "linux")]
mod system {
    use std::ffi::{CStr, c_int, c_void};
    use std::os::unix::thread::JoinHandleExt;
    use std::thread::JoinHandle;

    /// An affinity mask, with room for the 8192 CPUs that a kernel can have.
    #[derive(Clone, PartialEq, Eq)]
    pub struct Cpus([usize; 8192 / WORD]);

    const WORD: usize = usize::BITS as usize;

    /// Any of these can have an OpenMP runtime pin the threads that it knows.
    const BINDING_VARIABLES: [&str; 4] = [
        "OMP_PROC_BIND",
        "OMP_PLACES",
        "GOMP_CPU_AFFINITY",
        "KMP_AFFINITY",
    ];

    /// Where a runtime may be that a plug-in has loaded for itself alone.
    const OPENMP_LIBRARIES: [&CStr; 4] = [
        c"libgomp.so.1",
        c"libomp.so.5",
        c"libomp.so",
        c"libiomp5.so",
    ];

    impl Cpus {
        pub fn of_this_thread() -> Option<Self> {
            Self::of_task(0)
        }

        pub fn of_parent_process() -> Option<Self> {
            let parent = std::os::unix::process::parent_id();
            Self::of_task(parent.try_into().ok().filter(|&parent| parent > 0)?)
        }

        /// This thread's CPUs and the places of an OpenMP runtime that has pinned it.
        ///
        /// The runtime chose its places from the mask that the process started with, which nothing
        /// else remembers. So they stay within what an MPI launcher gave to the rank.
        pub fn of_this_process() -> Option<Self> {
            let own = Self::of_this_thread()?;
            let mut all = own.clone();
            if BINDING_VARIABLES
                .iter()
                .any(|name| std::env::var_os(name).is_some())
            {
                all.add_openmp_places();
                // Being asked makes LLVM's runtime pin a thread that it has not met before.
                if Self::of_this_thread().as_ref() != Some(&own) {
                    // SAFETY: any thread may ask for its own handle.
                    own.confine_pthread(unsafe { libc::pthread_self() });
                }
            }
            Some(all)
        }

        pub fn count(&self) -> usize {
            self.0.iter().map(|word| word.count_ones() as usize).sum()
        }

        /// Lets a helper run on these CPUs. If the system refuses, it stays where it is.
        pub fn admit(&self, helper: &JoinHandle<()>) {
            self.confine_pthread(helper.as_pthread_t() as libc::pthread_t);
        }

        fn confine_pthread(&self, thread: libc::pthread_t) {
            // SAFETY: both callers pass a thread that is not yet joined, and the size is the mask's.
            unsafe {
                libc::pthread_setaffinity_np(thread, size_of::<Self>(), self.0.as_ptr().cast())
            };
        }

        fn of_task(task: libc::pid_t) -> Option<Self> {
            let mut cpus = Self([0; 8192 / WORD]);
            // SAFETY: the size is the mask's.
            let status = unsafe {
                libc::sched_getaffinity(task, size_of::<Self>(), cpus.0.as_mut_ptr().cast())
            };
            (status == 0).then_some(cpus)
        }

        fn add_openmp_places(&mut self) {
            if self.add_places_from(libc::RTLD_DEFAULT).is_some() {
                return;
            }
            for name in OPENMP_LIBRARIES {
                // SAFETY: the name ends in NUL, and with RTLD_NOLOAD no code is loaded or run.
                let library =
                    unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD) };
                if !library.is_null() {
                    self.add_places_from(library);
                    // SAFETY: this gives back the reference just taken.
                    unsafe { libc::dlclose(library) };
                }
            }
        }

        /// `None` where the library is no OpenMP runtime.
        fn add_places_from(&mut self, library: *mut c_void) -> Option<()> {
            type Places = unsafe extern "C" fn() -> c_int;
            type Size = unsafe extern "C" fn(place: c_int) -> c_int;
            type Members = unsafe extern "C" fn(place: c_int, cpus: *mut c_int);
            // SAFETY: the handle is open, OpenMP 4.5 gives these names these types, and a null
            // address becomes `None`.
            let (places, size, members) = unsafe {
                use std::mem::transmute;
                let find = |name: &CStr| libc::dlsym(library, name.as_ptr());
                (
                    transmute::<*mut c_void, Option<Places>>(find(c"omp_get_num_places"))?,
                    transmute::<*mut c_void, Option<Size>>(find(c"omp_get_place_num_procs"))?,
                    transmute::<*mut c_void, Option<Members>>(find(c"omp_get_place_proc_ids"))?,
                )
            };
            // SAFETY: it takes no argument.
            for place in 0..unsafe { places() } {
                // SAFETY: the place exists.
                let count = usize::try_from(unsafe { size(place) }).ok()?;
                let mut cpus = crate::memory::filled(count, -1).ok()?;
                // SAFETY: there is room for as many CPUs as the place has.
                unsafe { members(place, cpus.as_mut_ptr()) };
                for cpu in cpus.into_iter().flat_map(usize::try_from) {
                    *self.0.get_mut(cpu / WORD)? |= 1 << (cpu % WORD);
                }
            }
            Some(())
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    /// No mask is ever known here.
    pub enum Cpus {}

    impl Cpus {
        pub fn of_this_thread() -> Option<Self> {
            None
        }

        pub fn of_parent_process() -> Option<Self> {
            None
        }

        pub fn of_this_process() -> Option<Self> {
            None
        }

        pub fn count(&self) -> usize {
            match *self {}
        }

        pub fn admit(&self, _: &std::thread::JoinHandle<()>) {
            match *self {}
        }
    }
}
