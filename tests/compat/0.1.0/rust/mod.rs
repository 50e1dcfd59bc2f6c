mod answers;
mod fin;
mod format_1;
mod program;
mod shapes;
mod signatures;
